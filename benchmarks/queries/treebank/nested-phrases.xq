(: Recursive tags under recursive tags. :)
<phrases nested="{count(//Node[@Cat = 'np']//Node[@Cat = 'pp']//Node[@Cat = 'noun'])}"
         clauses="{count(//Node[@Cat = 'CL'][Node[@Cat = 'V']][.//Node[@Case = 'Genitive']])}"
         deepest="{max(//Node[not(Node)]/count(ancestor::Node))}"/>
