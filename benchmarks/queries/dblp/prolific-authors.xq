(: The authors with most publications. :)
<authors>{
  (for $author in /dblp/*/author
   group by $name := string($author)
   order by count($author) descending, $name
   return <author publications="{count($author)}" since="{min($author/../year)}">{$name}</author>)[position() <= 25]
}</authors>
