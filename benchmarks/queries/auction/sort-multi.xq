<r>{for $p in //person
  order by $p/address/country empty greatest, xs:double($p/profile/@income) descending, $p/name, $p/@id
  return <p>{string($p/@id)}</p>}</r>
