(: The keyword before and the mail after each featured item. :)
<featured later="{count(//item[@featured]/following::keyword)}">{
  for $item in //item[@featured = "yes"]
  return <item before="{normalize-space($item/preceding::keyword[1])}" after="{$item/following::mail[1]/date}"/>
}</featured>
