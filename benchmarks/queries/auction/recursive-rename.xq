declare function local:t($n as node()) as node()* { typeswitch($n)
  case element(keyword)
  return <b>{$n/node() ! local:t(.)}</b>
  case element(mailbox)
  return ()
  case element()
  return element {node-name($n)} {$n/@*, for $c in $n/node()
  return local:t($c)}
  default
  return $n };
local:t(/site/regions/europe)
