for $person in //person[address/province]
return <person>{ $person/name, $person/profile/age, $person//interest }</person>
