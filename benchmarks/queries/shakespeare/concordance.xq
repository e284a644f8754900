(: Each line that mentions Rome, with its context. :)
<concordance>{
  for $line in //LINE[contains(., "Rome")]
  return <hit act="{$line/ancestor::ACT/TITLE}" speaker="{$line/../SPEAKER}"
              answering="{$line/../preceding-sibling::SPEECH[1]/SPEAKER}">{string($line)}</hit>
}</concordance>
