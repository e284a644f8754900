(: Dates in ISO form, and mail with its spacing tidied. :)
<mails>{
  for $mail in //mail
  return <mail date="{replace($mail/date, '(\d{2})/(\d{2})/(\d{4})', '$3-$1-$2')}">{
    replace($mail/text, "\s+", " ")
  }</mail>
}</mails>
