"""From the nodes of a tree to one sparse program."""
