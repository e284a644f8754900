<r>{for $d in //bidder/date
  let $x := xs:date(replace($d, "(\d+)/(\d+)/(\d+)", "$3-$1-$2"))
  group by $y := year-from-date($x), $m := month-from-date($x)
  order by $y, $m
  return <m k="{$y}-{format-number($m,"00")}">{count($d)}</m>}</r>
