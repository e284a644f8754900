(: Everything that refers to one person, whatever the attribute is called. :)
<references>{
  for $e in //*[@* = "person42"]
  return <reference in="{name($e/..)}" as="{name($e)}"/>,
  count(//*[local-name() = "personref"]),
  count(//*:mail/*[starts-with(name(), "t")])
}</references>
