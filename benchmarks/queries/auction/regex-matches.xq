(: People with an academic address and a long area code. :)
<academics>{
  //person[matches(emailaddress, "@[a-z-]+\.(edu|ac\.\w{2})$")][matches(phone, "^\+\d+ \(\d{3}\)")]/name
}</academics>
