(: A search form with many conditions. :)
<results>{
  /site/regions/(europe | namerica)/item
    [quantity > 1 or @featured]
    [contains(payment, "Creditcard") and not(contains(shipping, "only within"))]
    [count(incategory) >= 3][mailbox/mail[last()]/date[ends-with(., "2000")]]/name
}</results>
