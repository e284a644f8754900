<r>{//open_auction => filter(function($a){count($a/bidder) > 3}) => for-each(function($a){xs:decimal($a/current) - xs:decimal($a/initial)}) => sort() => reverse() => subsequence(1, 10)}</r>
