(: Counts interests in a map that a fold updates. :)
let $counts := fold-left(//interest/@category/string(), map {}, function($counts, $id) {
  map:put($counts, $id, ($counts($id), 0)[1] + 1)
})
return <interests>{
  for $id in map:keys($counts)
  order by $id
  return <category id="{$id}">{$counts($id)}</category>
}</interests>
