(: People who have never bid. :)
<idle>{
  for $person in //person
  where not($person/@id = //bidder/personref/@person)
  return <person id="{$person/@id}"/>
}</idle>
