for $auction in //open_auction[initial > 250]
return count(//closed_auction[price > number($auction/current)])
