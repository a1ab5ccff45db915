"""OSiL as XML. The module `reader` lists the steps of reading, and `writer` writes."""
