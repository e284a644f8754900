(: One flat record for each citation. :)
<records>{
  for $c in //MedlineCitation
  return <record pmid="{$c/PMID}" year="{($c//PubDate/Year, $c/DateCreated/Year)[1]}">
    <title>{data($c/Article/ArticleTitle)}</title>
    <authors>{string-join($c//Author/concat(LastName, " ", Initials), "; ")}</authors>
    {$c//DescriptorName[@MajorTopicYN = "Y"] ! <topic>{string()}</topic>}
  </record>
}</records>
