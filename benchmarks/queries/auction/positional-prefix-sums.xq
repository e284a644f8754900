let $v := //closed_auction/xs:decimal(price)
  return <r>{for $i in 1 to count($v)
  return sum(subsequence($v, 1, $i))}</r>
