<r>{count(distinct-values(//keyword/string-join(ancestor::*/name(), "/")))}</r>
