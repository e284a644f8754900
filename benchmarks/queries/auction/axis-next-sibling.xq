<r>{count(//bidder[xs:decimal(increase) > xs:decimal(following-sibling::bidder[1]/increase)])}</r>
