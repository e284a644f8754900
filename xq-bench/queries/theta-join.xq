for $auction in //open_auction[initial > 150]
return count(//closed_auction[price > number($auction/current)])
