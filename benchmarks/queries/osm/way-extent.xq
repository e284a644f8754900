(: The latitudes that each named way spans. :)
<ways>{
  for $way in /osm/way[tag/@k = "name"][position() <= 300]
  let $nodes := /osm/node[@id = $way/nd/@ref]
  return <way name="{$way/tag[@k = 'name']/@v}" south="{min($nodes/@lat)}" north="{max($nodes/@lat)}"/>
}</ways>
