<r>{for $c in distinct-values(//address/country)[position() <= 40]
  return count(//item[contains(location, $c)])}</r>
