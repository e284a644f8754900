(: Copies the people without their private data. :)
declare function local:redact($node as node()) as node()? {
  typeswitch ($node)
    case element(creditcard) | element(phone) return ()
    case element() return element { node-name($node) } { $node/@*, $node/node() ! local:redact(.) }
    default return $node
};
local:redact(/site/people)
