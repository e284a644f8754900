(: What each person's watched auctions stand at. :)
<watchers>{
  for $person in //person[watches/watch]
  let $watched := //open_auction[@id = $person/watches/watch/@open_auction]
  return <person id="{$person/@id}" total="{round(sum($watched/current))}"/>
}</watchers>
