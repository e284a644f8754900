let $c := //address/zipcode/string()
  return <r>{for $v at $i in $c
  where index-of($c,$v)[1] = $i
  return $v}</r>
