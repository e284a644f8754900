<r>{//item[position() mod 7 = 0]/name, (//item)[last() - 3]/name}</r>
