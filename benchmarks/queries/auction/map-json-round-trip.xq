(: Writes the people as JSON and reads them back. :)
let $json := serialize(
  array {
    for $p in //person
    return map {
      "id": string($p/@id),
      "name": string($p/name),
      "age": $p/profile/age ! xs:integer(.),
      "interests": array { $p/profile/interest/@category ! string() }
    }
  },
  map { "method": "json" })
return <elders>{
  for $p in parse-json($json)?*[?age > 45]
  return <person name="{$p?name}" interests="{array:size($p?interests)}"/>
}</elders>
