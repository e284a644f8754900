(: Items whose description mentions a precious metal, in any case. :)
<precious>{
  for $item in //item
  where matches($item/description, "(gold|silver)(en|y)?\s", "i")
  return <item id="{$item/@id}"/>
}</precious>
