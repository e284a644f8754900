let $m := map:merge(for $i in //item
  return map:entry(string($i/@id), $i))
  return <r>{for $c in //closed_auction
  let $i := $m(string($c/itemref/@item))
  where $i/location = "United States"
  return <s>{$i/name/text(), $c/price/text()}</s>}</r>
