(: The five longest descriptions. :)
<top>{
  sort(//item, (), function($item) { -string-length($item/description) })
  => subsequence(1, 5)
  => for-each(function($item) { <item id="{$item/@id}">{$item/name/text()}</item> })
}</top>
