<r>{count(//description//* except //parlist//*), count((//bold | //emph | //keyword)/..)}</r>
