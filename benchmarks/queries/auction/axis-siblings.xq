(: Bids that beat the one before and the one after. :)
<peaks>{
  for $bid in //bidder
  where number($bid/increase) > $bid/preceding-sibling::bidder[1]/increase
    and number($bid/increase) > $bid/following-sibling::bidder[1]/increase
  return $bid/increase
}</peaks>
