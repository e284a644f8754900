<r>{sum(for $b in //bidder return count($b/preceding-sibling::bidder))}</r>
