(: Sales by year, then by month. :)
<sales>{
  for $sale in //closed_auction
  group by $year := substring($sale/date, 7, 4)
  order by $year
  return <year n="{$year}">{
    for $s in $sale
    group by $month := substring($s/date, 1, 2)
    order by $month
    return <month n="{$month}" sales="{count($s)}" top="{max($s/price)}"/>
  }</year>
}</sales>
