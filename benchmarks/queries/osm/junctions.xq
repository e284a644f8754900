(: Nodes that three ways or more share, and nodes in a box. :)
<junctions boxed="{count(//node[@lat > 37.64 and @lat < 37.65 and @lon > -118.98 and @lon < -118.96])}">{
  for $nd in //way/nd
  group by $ref := string($nd/@ref)
  where count($nd/..) >= 3
  order by $ref
  return <node id="{$ref}"/>
}</junctions>
