<r>{serialize(array { for $p in //person
  return [string($p/@id), string($p/name), array { $p//interest/@category/string() }] }, map{"method":"json"})}</r>
