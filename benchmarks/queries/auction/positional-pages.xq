let $all := //person
  return <r>{for $i in 0 to count($all) idiv 50
  return <page>{$all[position() > $i*50 and position() <= ($i+1)*50]/name}</page>}</r>
