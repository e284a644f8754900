count(//item//keyword)
