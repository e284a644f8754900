for $person in //person[address][profile]
group by $country := string($person/address/country)
order by $country
return <country name="{ $country }" richest="{ max($person/profile/@income) }"/>
