<r>{for $r in /site/regions/*
  return <tr n="{name($r)}">{for $p in distinct-values(//item/payment)
  order by $p
  return <td>{count($r/item[payment = $p])}</td>}</tr>}</r>
