try { typeswitch (.) case $e as element(a) return function($y) { $e, $y }(?) default return 1 to 3 => count() }
catch err:* { copy $c := <a/> modify insert node <b/> into $c return $c },
for sliding window $w in (1, 2) start $s when true() end at $p when $p eq 2 return some $v in $w satisfies $v cast as xs:int
