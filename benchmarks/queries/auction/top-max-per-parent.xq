<r>{for $a in //open_auction
  let $m := max($a/bidder/increase)
  return $a/bidder[increase = $m][1]/personref}</r>
