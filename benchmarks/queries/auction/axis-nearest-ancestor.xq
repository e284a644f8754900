<r>{for $k in //keyword[contains(., "gold")]
  return <k i="{$k/ancestor::*[@id][1]/@id}" s="{name($k/ancestor::*[last() - 1])}"/>}</r>
