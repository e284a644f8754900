(: The first item from each location, found by looking back. :)
<firsts>{
  /site/regions/europe/item[not(location = preceding-sibling::item/location)]/location
}</firsts>
