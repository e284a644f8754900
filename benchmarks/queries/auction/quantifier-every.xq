(: Auctions whose bids never fall. :)
<rising>{
  for $auction in //open_auction[count(bidder) > 2]
  where every $i in 2 to count($auction/bidder)
        satisfies number($auction/bidder[$i]/increase) >= number($auction/bidder[$i - 1]/increase)
  return <auction>{$auction/@id}</auction>
}</rising>
