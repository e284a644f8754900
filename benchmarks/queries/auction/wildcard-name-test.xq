<r>{count(//*[starts-with(local-name(), "c")]), count(//@*[contains(., "99")])}</r>
