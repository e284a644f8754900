(: Auctions that run for more than two years. :)
declare function local:date($text as xs:string) as xs:date {
  let $parts := tokenize($text, "/")
  return xs:date(string-join(($parts[3], $parts[1], $parts[2]), "-"))
};
<long>{
  for $auction in //open_auction
  let $start := local:date($auction/interval/start)
  let $length := local:date($auction/interval/end) - $start
  where $length gt xs:dayTimeDuration("P730D")
  return <auction from="{format-date($start, '[D] [MNn] [Y]')}" days="{days-from-duration($length)}"
                  price="{format-number($auction/current, '#,##0.00')}"/>
}</long>
