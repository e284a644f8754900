(: The sales in batches of 25. :)
<batches>{
  for tumbling window $batch in //closed_auction
      start at $first when true()
      end at $last when $last - $first eq 24
  return <batch from="{$first}" low="{min($batch/price)}" high="{max($batch/price)}"/>
}</batches>
