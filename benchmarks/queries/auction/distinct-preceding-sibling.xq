<r>{/site/people/person[address/city][not(address/city = preceding-sibling::person/address/city)]/name}</r>
