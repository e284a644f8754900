(: Flattens each person into one element. :)
<rows>{
  for $person in //person
  return element row {
    $person/@id,
    for $field in $person//*[not(*)][text()]
    return attribute { local-name($field) } { $field }
  }
}</rows>
