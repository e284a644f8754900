(: Where a word occurs, by the name of the enclosing element. :)
<hits>{
  for $text in //text()[contains(., "honour")]
  group by $parent := name($text/..)
  order by $parent
  return <in name="{$parent}">{count($text)}</in>
}</hits>
