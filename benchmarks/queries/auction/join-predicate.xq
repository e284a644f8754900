(: Each sale with its buyer. :)
<sales>{
  for $sale in //closed_auction
  for $person in /site/people/person[@id = $sale/buyer/@person]
  return <sale price="{$sale/price}" buyer="{$person/name}"/>
}</sales>
