<r>{count(//closed_auction[not(buyer/@person = //open_auction/seller/@person)]), count(//item[location != "United States"])}</r>
