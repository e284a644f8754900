for $sale in //closed_auction, $item in //item
where $sale/itemref/@item = $item/@id and $sale/price > 200
return <sale price="{ $sale/price }">{ $item/location/text() }</sale>
