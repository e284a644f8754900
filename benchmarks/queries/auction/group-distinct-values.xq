(: Grouping as XQuery 1.0 spells it. :)
<locations>{
  let $items := /site/regions//item
  for $location in distinct-values($items/location)
  let $here := $items[location = $location]
  order by $location
  return <location name="{$location}" items="{count($here)}" units="{sum($here/quantity)}"/>
}</locations>
