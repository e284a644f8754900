(: People who have sold something. :)
<sellers>{
  for $person in /site/people/person
  where some $sale in /site/closed_auctions/closed_auction satisfies $sale/seller/@person = $person/@id
  return $person/name
}</sellers>
