(: Who speaks most. :)
<speakers>{
  for $speaker in distinct-values(//SPEAKER)
  let $speeches := //SPEECH[SPEAKER = $speaker]
  order by count($speeches/LINE) descending, $speaker
  return <speaker name="{$speaker}" speeches="{count($speeches)}" lines="{count($speeches/LINE)}"/>
}</speakers>
