(: The fifty commonest words in item descriptions. :)
<words>{
  (for $token in //item/description/tokenize(lower-case(.), "\W+")[. != ""]
   group by $word := $token
   order by count($token) descending, $word
   return <word count="{count($token)}">{$word}</word>)[position() le 50]
}</words>
