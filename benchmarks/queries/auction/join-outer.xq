(: Every person with their open auctions, if any. :)
<people>{
  for $person in /site/people/person
  for $auction allowing empty in /site/open_auctions/open_auction[seller/@person = $person/@id]
  return <row person="{$person/@id}" auction="{$auction/@id}"/>
}</people>
