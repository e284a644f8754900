<r>{//person/translate(upper-case(substring-before(substring-after(emailaddress, ":"), "@")), "AEIOU", "")}</r>
