(: Statistics of each auction's bids, with arrays and function items. :)
<auctions>{
  for $auction in //open_auction[bidder[3]]
  let $bids := array { $auction/bidder/increase ! number() } => array:sort()
  let $large := array:filter($bids, function($bid) { $bid gt 10 })
  return <auction median="{$bids((array:size($bids) + 1) idiv 2)}"
                  large="{array:fold-left($large, 0, function($sum, $bid) { $sum + $bid })}"/>
}</auctions>
