/site/people/person/address/city/text()
