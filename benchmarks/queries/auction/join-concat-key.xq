<r>{count(for $a in //closed_auction, $b in //closed_auction
  where concat($a/date, $a/quantity) = concat($b/date, $b/quantity) and not($a is $b)
  return 1)}</r>
