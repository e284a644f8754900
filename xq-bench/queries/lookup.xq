/site/open_auctions/open_auction[@id = "open_auction1"]/current/string()
