let $m := map:merge(//bidder ! map{string(personref/@person): xs:decimal(increase)}, map{"duplicates":"combine"})
  return <r>{(for $k in map:keys($m)
  let $s := sum($m($k))
  order by $s descending, $k
  return $k)[position() le 10]}</r>
