(: Sales at more than three times the average price. :)
<dear>{
  for $sale in /site/closed_auctions/closed_auction
  where $sale/price > 3 * avg(/site/closed_auctions/closed_auction/price)
  return $sale/price
}</dear>
