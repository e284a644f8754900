(: The three richest people of each city. :)
<cities>{
  for $p in //person[profile/@income][address]
  group by $city := $p/address/city/string()
  order by $city
  let $ranked := for $q in $p stable order by xs:decimal($q/profile/@income) descending return $q/name
  return <city name="{$city}">{subsequence($ranked, 1, 3)}</city>
}</cities>
