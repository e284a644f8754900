(: The co-authors of everyone whose name starts with "Wolf". :)
<network>{
  for $name in distinct-values(//author[starts-with(., "Wolf")])
  order by $name
  return <author name="{$name}">{count(distinct-values(/dblp/*[author = $name]/author[. != $name]))}</author>
}</network>
