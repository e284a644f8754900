(: A moving average of the increases. :)
<peaks>{
  for sliding window $bids in //bidder/increase
      start at $first when true()
      only end at $last when $last - $first eq 4
  let $average := avg($bids)
  where $average gt 35
  return <peak at="{$first}">{$average}</peak>
}</peaks>
