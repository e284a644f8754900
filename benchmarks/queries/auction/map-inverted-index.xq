(: An index from keywords to items. :)
let $index := map:merge(
  for $item in //item, $word in distinct-values($item//keyword/tokenize(.))
  return map { $word: string($item/@id) },
  map { "duplicates": "combine" })
return <index words="{map:size($index)}">{
  for $word in sort(map:keys($index))
  where count($index($word)) ge 8
  return <word text="{$word}">{$index($word)}</word>
}</index>
