<r>{sum(for $z in //person//*[not(*)] return try { xs:integer($z) } catch * { 0 })}</r>
