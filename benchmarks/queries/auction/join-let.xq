(: Each sale with its buyer. :)
<sales>{
  let $people := /site/people/person
  for $sale in //closed_auction
  let $id := string($sale/buyer/@person)
  let $person := $people[@id eq $id]
  return <sale price="{$sale/price}" buyer="{$person/name}"/>
}</sales>
