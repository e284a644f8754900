(: Pairs of people who share a city and a postal code. :)
<neighbours>{
  for $a in //person[address], $b in //person[address]
  where $a/address/city = $b/address/city and $a/address/zipcode = $b/address/zipcode and $a << $b
  return <pair a="{$a/@id}" b="{$b/@id}"/>
}</neighbours>
