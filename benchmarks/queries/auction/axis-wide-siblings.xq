(: The position of each student among thousands of siblings. :)
<students>{
  for $person in /site/people/person[profile/education = "College"]
  return <student position="{count($person/preceding-sibling::person) + 1}"
                  next="{$person/following-sibling::person[homepage][1]/@id}"/>
}</students>
