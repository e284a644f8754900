(: Sales that cost ten times the one before. :)
let $prices := //closed_auction/price
return <jumps>{
  for $price at $i in $prices
  where $i > 1 and $price > 10 * $prices[$i - 1]
  return <jump at="{$i}">{data($price)}</jump>
}</jumps>
