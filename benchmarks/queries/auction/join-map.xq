(: Each sale with its item, through a map built by hand. :)
let $items := map:merge(for $item in //item return map:entry(string($item/@id), $item))
return <sales>{
  for $sale in //closed_auction
  return <sale price="{$sale/price}">{$items($sale/itemref/@item)/name/text()}</sale>
}</sales>
