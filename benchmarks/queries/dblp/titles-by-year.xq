(: Titles on a topic, for each year. :)
<years>{
  for $record in /dblp/*[matches(title, "(semantic|ontolog)\w*", "i")]
  group by $year := xs:integer($record/year[1])
  order by $year descending
  return <year n="{$year}">{for $title in distinct-values($record/title) order by $title return <title>{$title}</title>}</year>
}</years>
