(: Each sale with its buyer and seller. :)
declare variable $site := /site;
declare function local:person($id as xs:string) as element(person)? {
  $site/people/person[@id = $id]
};
<sales>{
  for $sale in $site/closed_auctions/closed_auction
  return <sale buyer="{local:person($sale/buyer/@person)/name}"
               seller="{local:person($sale/seller/@person)/name}"/>
}</sales>
