(: The twenty auctions with most bids, ranked. :)
<top>{
  for $auction in /site/open_auctions/open_auction
  stable order by count($auction/bidder) descending
  count $rank
  where $rank le 20
  return <auction rank="{$rank}" id="{$auction/@id}" bids="{count($auction/bidder)}"/>
}</top>
