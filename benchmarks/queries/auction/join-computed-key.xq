(: For each host of a home page, the people whose mail goes there. :)
<hosts>{
  for $host in distinct-values(//homepage ! substring-before(substring-after(., "www."), "/"))
  order by $host
  return <host name="{$host}">{
    count(//person[lower-case(substring-after(emailaddress, "@")) = lower-case($host)])
  }</host>
}</hosts>
