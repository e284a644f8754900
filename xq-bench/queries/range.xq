count(//closed_auction[price > 200])
