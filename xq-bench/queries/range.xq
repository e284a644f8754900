count(//closed_auction[price > 300])
