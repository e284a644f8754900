(: Bidders with many bids. :)
<bidders>{
  for $bid in /site/open_auctions/open_auction/bidder
  group by $person := $bid/personref/@person
  let $bids := count($bid)
  where $bids >= 6
  order by $bids descending, $person
  return <bidder id="{$person}" bids="{$bids}" raised="{sum($bid/increase)}"/>
}</bidders>
