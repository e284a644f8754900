<r>{count(for $a in //open_auction, $x in $a/bidder, $y in $a/bidder
  where $x << $y and $x/personref/@person = $y/personref/@person
  return $x)}</r>
