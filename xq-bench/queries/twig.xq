//item[mailbox/mail//emph][description//bold][@featured]/name
