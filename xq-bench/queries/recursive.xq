count(//listitem[.//listitem//keyword]//emph)
