(: The people as comma-separated lines. :)
<csv>{
  string-join(
    for $p in /site/people/person
    return string-join(
      ($p/@id, '"' || $p/name || '"', substring-after($p/emailaddress, "mailto:"),
       string($p/address/city), translate($p/creditcard, "0123456789 ", "##########")), ","),
    "&#10;")
}</csv>
