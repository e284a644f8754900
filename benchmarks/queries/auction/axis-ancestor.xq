(: Keywords with the place where they occur. :)
<keywords>{
  for $keyword in //keyword[ancestor::parlist][ancestor::item/@featured]
  return <keyword item="{$keyword/ancestor::item/@id}" lists="{count($keyword/ancestor::listitem)}"
                  path="{string-join($keyword/ancestor-or-self::*/name(), '/')}"/>
}</keywords>
