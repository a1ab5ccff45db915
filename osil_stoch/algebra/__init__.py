"""Prints a program as algebra, without expanding its tree.

listing         the whole text: a heading, the objective, the stages, the soft constraints and the random numbers
rows            the lines for the variables, rows and objectives of a block
soft            the objective as a whole, and the lines for soft constraints and row modifiers
numbers         what stands at each location that an event changes: a value, or the mark of a random number
distributions   the distributions of an implicit tree
formulas        nonlinear expressions
notation        names, sums and bounds, and how long lists are cut
"""
