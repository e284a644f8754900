<r>{/site/closed_auctions, /site/people}</r>
