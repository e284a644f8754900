(: The distinct paths under the auctions. :)
<paths>{
  for $path in distinct-values(/site/closed_auctions//*/string-join(ancestor-or-self::*/name(), "/"))
  order by $path
  return <path>{$path}</path>
}</paths>
