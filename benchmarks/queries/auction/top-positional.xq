(: The ten dearest sales. :)
<top>{
  (for $sale in //closed_auction
   order by number($sale/price) descending, string($sale/itemref/@item)
   return <sale item="{$sale/itemref/@item}">{$sale/price/text()}</sale>)[position() <= 10]
}</top>
