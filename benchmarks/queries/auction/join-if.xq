(: Items in each category, joined by a conditional. :)
<categories>{
  for $category in /site/categories/category
  return <category id="{$category/@id}">{count(
    for $item in /site/regions/*/item
    return if ($item/incategory/@category = $category/@id) then $item else ()
  )}</category>
}</categories>
