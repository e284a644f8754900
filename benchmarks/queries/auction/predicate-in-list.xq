let $ids := (1 to 2000) ! ("person" || . * 3)
  return <r>{count(//bidder[personref/@person = $ids])}</r>
