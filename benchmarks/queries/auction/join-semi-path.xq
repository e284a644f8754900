(: Items on open auction, as one XPath expression. :)
<offered>{count(//item[@id = //open_auction/itemref/@item])}</offered>
