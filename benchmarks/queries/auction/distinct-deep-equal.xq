let $a := (//profile)[position() <= 400]
  return <r>{count(for $x at $i in $a
  where not(some $y in $a[position() < $i] satisfies deep-equal($x/interest, $y/interest))
  return $x)}</r>
