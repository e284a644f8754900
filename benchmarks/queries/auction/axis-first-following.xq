<r>{count(//mail/following::name[1]), count(//bold/preceding::keyword[1])}</r>
