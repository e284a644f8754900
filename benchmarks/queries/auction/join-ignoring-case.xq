<r>{count(for $p in //person, $c in distinct-values(//item/location)
  where lower-case($p/address/country) = lower-case($c)
  return $p)}</r>
