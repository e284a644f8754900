<r>{for $e in //*
  group by $d := count($e/ancestor::*)
  order by $d
  return <d n="{$d}">{count($e)}</d>}</r>
