<r>{count(for $e in //edge, $f in //edge[@from = $e/@to], $g in //edge[@from = $f/@to]
  return $g), for $p in //person[position() <= 200]
  return count(distinct-values(//open_auction[bidder/personref/@person = $p/@id]/bidder/personref/@person))}</r>
