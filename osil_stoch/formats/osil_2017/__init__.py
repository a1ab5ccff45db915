"""The 2017 dialect of stochastic OSiL, which is translated into standard OSiL on reading.

The translation rewrites the parsed XML before it is bound to the generated classes. Whatever has no exact counterpart
is an error, and is never left out. `translation.py` is the entry, and `docs/osil-2017.md` says what maps to what.
"""

MARKS = ("multilevelAndStochasticProgramming", "stochasticData")
"""A file is in the dialect if its `instanceData` has a child with one of these names."""
