(: Subject headings that occur together. :)
<pairs>{
  subsequence(
    for $list in //MeshHeadingList, $a in $list/*/DescriptorName, $b in $list/*/DescriptorName
    where $a lt $b
    group by $first := string($a), $second := string($b)
    order by count($list) descending, $first, $second
    return <pair a="{$first}" b="{$second}" n="{count($list)}"/>,
    1, 30)
}</pairs>
