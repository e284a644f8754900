(: Sales within one country. :)
<domestic>{
  for $sale in //closed_auction,
      $buyer in //person,
      $seller in //person,
      $item in //item
  where $buyer/@id = $sale/buyer/@person
    and $seller/@id = $sale/seller/@person
    and $item/@id = $sale/itemref/@item
    and $buyer/address/country = $seller/address/country
  return <sale item="{$item/name}" from="{$seller/name}" to="{$buyer/name}"/>
}</domestic>
