(: Function calls and integer arithmetic, without the document. :)
declare function local:fibonacci($n as xs:integer) as xs:integer {
  if ($n lt 2) then $n else local:fibonacci($n - 1) + local:fibonacci($n - 2)
};
<numbers fibonacci="{local:fibonacci(24)}">{
  count((2 to 20000)[let $n := . return every $d in 2 to xs:integer(math:sqrt($n)) satisfies $n mod $d != 0])
}</numbers>
