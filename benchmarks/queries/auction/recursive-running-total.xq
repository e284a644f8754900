(: The price of each auction after each bid. :)
declare function local:prices($price as xs:decimal, $bids as element(bidder)*) as xs:decimal* {
  if (empty($bids)) then ()
  else
    let $next := $price + xs:decimal(head($bids)/increase)
    return ($next, local:prices($next, tail($bids)))
};
<auctions>{
  for $auction in //open_auction
  return <auction id="{$auction/@id}">{local:prices($auction/initial, $auction/bidder)}</auction>
}</auctions>
