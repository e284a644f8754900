(: The size of the vocabulary of the mail. :)
<vocabulary>{count(distinct-values(//mail/text ! tokenize(.)))}</vocabulary>
