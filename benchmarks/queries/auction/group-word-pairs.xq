<r>{(let $w := tokenize(normalize-space(string-join(/site/regions/asia//text, " ")), " ") for $i in 1 to count($w) - 1
  let $b := $w[$i] || " " || $w[$i+1]
  group by $b
  order by count($i) descending, $b
  return $b)[position() <= 10]}</r>
