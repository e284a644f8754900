<r>{for $c in string-to-codepoints(string-join(//person/name))
  group by $k := $c
  order by $k
  return count($c)}</r>
