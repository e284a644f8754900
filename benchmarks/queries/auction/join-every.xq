<r>{count(//person[every $w in watches/watch satisfies //open_auction[@id = $w/@open_auction]/initial > 50])}</r>
