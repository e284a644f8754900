(: Climbs from values to their records. :)
<found>{
  //city[. = "Zurich"]/../../name,
  //increase[. > 120]/parent::bidder/parent::*/itemref,
  //happiness[. = 10]/../parent::closed_auction/self::*[type = "Featured"]/price
}</found>
