(: Each sale with its buyer. :)
<sales>{
  for $sale in //closed_auction, $person in //person
  where $sale/buyer/@person = $person/@id
  return <sale price="{$sale/price}" buyer="{$person/name}"/>
}</sales>
