(: A short abstract of each item. :)
<abstracts>{
  for $item in //item
  let $text := normalize-space($item/description)
  return <abstract title="{upper-case(normalize-space($item/name))}" words="{count(tokenize($text, ' '))}">{
    if (string-length($text) > 80) then concat(substring($text, 1, 77), "...") else $text
  }</abstract>
}</abstracts>
