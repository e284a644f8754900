(: Renders descriptions as HTML. :)
declare function local:html($nodes as node()*) as node()* {
  for $node in $nodes
  return typeswitch ($node)
    case text() return $node
    case element(bold) return <b>{local:html($node/node())}</b>
    case element(emph) return <i>{local:html($node/node())}</i>
    case element(keyword) return <span class="keyword">{local:html($node/node())}</span>
    case element(parlist) return <ul>{local:html($node/*)}</ul>
    case element(listitem) return <li>{local:html($node/*)}</li>
    default return <p>{local:html($node/node())}</p>
};
<catalogue>{
  for $item in /site/regions/europe/item
  return <div id="{$item/@id}"><h2>{string($item/name)}</h2>{local:html($item/description/*)}</div>
}</catalogue>
