(: How often each element name occurs. :)
<names>{
  for $e in //*
  group by $name := name($e)
  order by $name
  return <name n="{$name}">{count($e)}</name>
}</names>
