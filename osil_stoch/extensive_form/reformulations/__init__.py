"""Rewrites soft constraints and row modifiers as auxiliary columns and rows of the extensive form.

Each module opens with what it is given, what it produces, and why that is exact. *Exact* means that the decisions x
can be completed with auxiliary values if and only if they meet the construct, and that the best completion has the
construct's objective value. docs/soft-constraints.md defines the constructs, and has the tolerances.

`reformulation` is the entry point, and `context` is what it hands to each of these:

    penalties               a cost on the shortage and the surplus of a row
    chances                 chance constraints and probabilistic objectives, by a binary for each node
    node_quantiles          a chance constraint on a random right-hand side, by a quantile over the nodes
    distribution_quantiles  the same by a quantile of the distribution, before there are any nodes
    integrated_chances      bounds on the expected violation
    risks                   bounds on the expectation of a user's formula
    modifiers               rows and objectives that are taken on average, somewhere, or at their extremes

They are built from these, each of which uses only those before it:

    rows                    one row at all nodes of its stage, and its gaps
    indicators              "if this binary is 1, that expression is at most 0", by a big-M; disjunctions
    maxima                  the epigraph and the hypograph of a maximum; the violation of a row
    truth_values            whether a row holds; whether several do

Throughout, n is a node with the unconditional probability p[n], and E is the sum over the nodes of one stage with those
weights.
"""
