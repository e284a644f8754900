(: The auctions at the highest price, with the maximum written inside the predicate. :)
<dearest>{
  //open_auction[current = max(//open_auction/current)] ! <auction id="{@id}">{current}</auction>
}</dearest>
