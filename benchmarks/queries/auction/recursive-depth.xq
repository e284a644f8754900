(: The height of the document. :)
declare function local:height($e as element()) as xs:integer {
  if ($e/*) then 1 + max(for $child in $e/* return local:height($child)) else 1
};
<height>{local:height(/*)}</height>
