<r>{string-length(fold-left(//item/name, "", function($a,$n){ $a || $n || ";" }))}</r>
