(: People for each country, the most populous first. :)
<countries>{
  for $p in /site/people/person[address]
  group by $country := string($p/address/country)
  order by count($p) descending, $country
  return <country name="{$country}" people="{count($p)}"/>
}</countries>
