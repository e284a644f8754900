(: The shape of the document. :)
<shape elements="{count(//*)}" attributes="{count(//@*)}" leaves="{count(//*[not(*)])}"
       fourth-level="{count(/*/*/*/*)}" identified="{count(//*[@id])}"
       widest="{max(//*/count(*))}" characters="{sum(//text()/string-length())}"/>
