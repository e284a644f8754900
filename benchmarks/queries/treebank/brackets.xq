(: Each sentence in bracket notation. :)
declare function local:brackets($node as element(Node)) as xs:string {
  "(" || $node/@Cat || " "
  || (if ($node/Node) then string-join($node/Node ! local:brackets(.), " ") else normalize-space($node))
  || ")"
};
<sentences>{//Tree/Node ! <s>{local:brackets(.)}</s>}</sentences>
