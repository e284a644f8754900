<r>{for $c in /site/categories/category
  return <c n="{count(//item[incategory/@category = $c/@id])}" p="{count(//person[profile/interest/@category = $c/@id])}"/>}</r>
