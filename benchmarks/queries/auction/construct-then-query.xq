(: Builds a view and queries it. :)
let $view := <view>{
  for $auction in //open_auction
  return <auction id="{$auction/@id}">
    <gain>{$auction/current - $auction/initial}</gain>
    {$auction/bidder}
  </auction>
}</view>
return <gains bids="{count($view//bidder)}">{
  $view/auction[gain > 300] ! <auction id="{@id}" last="{bidder[last()]/date}"/>
}</gains>
