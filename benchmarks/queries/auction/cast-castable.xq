<r>{count(//text()[. castable as xs:double]), sum(//*[not(*)][. castable as xs:integer]/xs:integer(.))}</r>
