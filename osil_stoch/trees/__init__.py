"""The event tree of a program, behind one lazy interface whichever way the file writes it.

| modules | job |
|---|---|
| `representation` | the interface: the children of many nodes at once |
| `explicit`, with `scenarios`, `nodal` and `inheritance` | a tree whose nodes are all listed |
| `implicit` | the tree of all outcomes of independent random variables |
| `sampling` | the options and the uniform numbers of a sample average approximation |
| `table`, `mean` | a tree, a part of it or its mean path as arrays, which is all that the extensive form needs |
| `tree`, `cursor` | the nodes one by one, for users and for pictures |
| `rewriting` | any finite tree as a scenario tree or a nodal tree |
"""
