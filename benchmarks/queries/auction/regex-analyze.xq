(: The parts of each telephone number. :)
<phones>{
  for $phone in //phone
  let $groups := analyze-string($phone, "\+(\d+) \((\d+)\) (\d+)")/fn:match/fn:group
  return <phone country="{$groups[@nr = 1]}" area="{$groups[@nr = 2]}">{string($groups[@nr = 3])}</phone>
}</phones>
