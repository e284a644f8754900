let $v := //profile/@income/number(), $m := avg($v)
  return <r>{round(math:sqrt(sum(for $x in $v
  return ($x - $m)*($x - $m)) div count($v)))}</r>
