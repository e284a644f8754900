xquery version "3.1";
declare namespace p = "urn:p";
declare variable $n as xs:integer external := 2;
declare function local:f($x as node()*) as item()* { $x/@id, map { "k": [1, 2.5e0] }?k?* };
for $b at $i in //book[price > $n][1]
let $t := $b/title ! string(.)
group by $k := $b/@year order by $k descending
return <p:r a="{ $k }&amp;">{ local:f($b), ``[x`{ $t }`]`` }<!--c--></p:r>
