for $auction in //open_auction
order by number($auction/current) descending, $auction/@id
return string($auction/@id)
