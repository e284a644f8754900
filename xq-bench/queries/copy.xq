<catalog>{ /site/regions/asia/item/(name | description) }</catalog>
