<r>{(for $t in //text
  order by string-length($t) descending
  return string-length($t))[position() <= 5]}</r>
