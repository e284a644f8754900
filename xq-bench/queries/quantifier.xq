for $auction in //open_auction[bidder]
where every $bid in $auction/bidder satisfies $bid/increase >= 9
return string($auction/@id)
