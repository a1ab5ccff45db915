"""The 2017 dialect of stochastic OSiL, translated on reading."""
