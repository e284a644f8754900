(: People with the same interests as the one before. :)
<alike>{
  for $person in //person[profile/interest]
  where deep-equal($person/profile/interest, $person/preceding-sibling::person[1]/profile/interest)
  return $person/name,
  count(//closed_auction[deep-equal(annotation/description, following-sibling::*[1]/annotation/description)])
}</alike>
