let $s := for $p in //closed_auction/price
  order by xs:decimal($p)
  return xs:decimal($p), $n := count($s)
  return <r>{($s[($n+1) idiv 2] + $s[$n idiv 2 + 1]) div 2}</r>
