let $p := //closed_auction/price
  return <r>{for $x in $p[position() <= 300]
  return count($p[number(.) > number($x)]) + 1}</r>
