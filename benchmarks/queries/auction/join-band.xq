(: For each sale, the open auctions within one unit of its price. :)
<similar>{
  for $sale in //closed_auction
  let $price := number($sale/price)
  return <sale item="{$sale/itemref/@item}">{
    count(//open_auction[current >= $price - 1 and current <= $price + 1])
  }</sale>
}</similar>
