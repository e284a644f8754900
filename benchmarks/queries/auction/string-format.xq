<r>{for $c in //closed_auction
  return <l>{format-number($c/price, "#,##0.00") || " x " || format-integer($c/quantity, "w")}</l>}</r>
