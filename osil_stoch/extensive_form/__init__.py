"""The extensive form, or deterministic equivalent: the nodes of an event tree as one sparse program.

Given nodes n with unconditional probabilities p[n], each with the data of its stage, the extensive form is

    optimise    sum(p[n] f[n](x[path(n)]) for all n)
    subject to  row_lower[n] <= g[n](x[path(n)]) <= row_upper[n]    for all n
                lower[n] <= x[n] <= upper[n]                        for all n

where x[n] is the node's copy of its stage's variables, and x[path(n)] are the copies of n and of its ancestors.

This is the node formulation, also called the compact one. It needs no nonanticipativity constraints: all scenarios
through a node use that node's one copy, so they cannot decide differently there. The objective is the expectation over
the scenarios, because p[n] is the sum of the probabilities of the scenarios through n.

`expansion` is the entry point. It takes these steps:

1. `node_copies` makes the program above. `copies` numbers its columns and rows, `terms` puts in each node's data, and
   `given` fixes the earlier decisions if only a part of the tree is expanded.
2. `reformulations` adds the objective, and auxiliary columns and rows for the soft constraints. It writes
   `expression_vector`s into a `program_builder`, and takes each big-M from `bound_propagation`.
3. The builder assembles one `sparse.SparseProgram`, which is what solvers and writers read.

The result is a `form.ExtensiveForm`. Users see it as an `equivalent.Equivalent`.
"""
