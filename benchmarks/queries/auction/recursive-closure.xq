(: How many categories each one reaches in the category graph. :)
declare variable $edges := /site/catgraph/edge;
declare function local:reach($seen as xs:string*, $frontier as xs:string*) as xs:string* {
  let $next := distinct-values($edges[@from = $frontier]/@to/string())[not(. = $seen)]
  return if (empty($next)) then $seen else local:reach(($seen, $next), $next)
};
<reach>{
  for $id in /site/categories/category/@id
  return <category id="{$id}">{count(local:reach($id, $id))}</category>
}</reach>
