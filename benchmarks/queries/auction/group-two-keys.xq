(: Average income by education and gender. :)
<incomes>{
  for $profile in //person/profile[@income]
  let $education := ($profile/education/string(), "unknown")[1]
  let $gender := ($profile/gender/string(), "unknown")[1]
  group by $education, $gender
  order by $education, $gender
  return <group education="{$education}" gender="{$gender}">{round(avg($profile/@income))}</group>
}</incomes>
