"""The 2017 dialect of stochastic OSiL, translated on reading."""

MARKS = ("multilevelAndStochasticProgramming", "stochasticData")
"""The children of `instanceData` by which it is known."""
