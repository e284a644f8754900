<r>{count(//*[not(*)]), count(//*[count(*) > 5]), count(//*[@*]), count(//text()[normalize-space()])}</r>
