<r>{//item/location[not(. = preceding::location)]}</r>
