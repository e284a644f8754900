(: The third page of the directory, by family name. :)
<page>{
  let $sorted :=
    for $p in /site/people/person
    order by substring-after($p/name, " "), substring-before($p/name, " "), string($p/@id)
    return $p
  for $p in subsequence($sorted, 101, 50)
  return <entry>{$p/name, $p/emailaddress}</entry>
}</page>
