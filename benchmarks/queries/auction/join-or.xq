(: The deals of each person, on either side. :)
<deals>{
  for $person in /site/people/person
  let $deals := /site/closed_auctions/closed_auction[buyer/@person = $person/@id or seller/@person = $person/@id]
  where count($deals) > 2
  return <person id="{$person/@id}" deals="{count($deals)}"/>
}</deals>
