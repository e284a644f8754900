(: Union, intersection and difference. :)
let $rich := //person[profile/@income > 60000]
let $online := //person[homepage]
return <sets either="{count($rich | $online)}" both="{count($rich intersect $online)}"
             only="{count($rich except $online)}"
             markup="{count(//(bold | emph | keyword) except //mail//*)}">{
  for $person in ($rich intersect $online)[position() <= 100]
  return <person>{$person/(* except (creditcard, profile, watches))}</person>
}</sets>
