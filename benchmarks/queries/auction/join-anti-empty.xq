(: Categories that interest nobody in four cities. :)
<ignored>{
  for $category in //category
  where empty(//person[address/city = ("Paris", "Berlin", "Rome", "Madrid")][profile/interest/@category = $category/@id])
  return $category/name
}</ignored>
