(: A histogram of current prices. :)
<histogram>{
  for $price in //open_auction/current
  group by $bucket := xs:integer(floor($price div 25)) * 25
  order by $bucket
  return <bucket from="{$bucket}" count="{count($price)}"/>
}</histogram>
