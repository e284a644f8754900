(: Turnover for each region. :)
<regions>{
  for $sale in /site/closed_auctions/closed_auction
  for $item in /site/regions/*/item[@id = $sale/itemref/@item]
  let $price := xs:decimal($sale/price)
  group by $region := local-name($item/..)
  order by $region
  return <region name="{$region}" sales="{count($sale)}" turnover="{sum($price)}"/>
}</regions>
