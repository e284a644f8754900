(: Sorts people into bands, with a fallback for missing values. :)
<people>{
  for $person in //person
  let $age := try { xs:integer(string($person/profile/age)) } catch * { -1 }
  return <person age="{$age}" school="{
    switch (string($person/profile/education))
      case "High School" return 1
      case "College" return 2
      case "Graduate School" return 3
      default return 0
  }">{``[`{$person/name}` (`{$person/@id}`)]``}</person>
}</people>
