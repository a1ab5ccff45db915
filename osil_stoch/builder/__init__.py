"""Build a document from variables, rows and random values.

Users hold a `Builder` (builder.py), its `Expression`s and `Relation`s (expressions.py), and its `Branch`es
(branches.py). Each wraps an internal value, and the work runs in three steps:

1. Arithmetic. An expression wraps a `Vector` of terms (vectors.py) in the variables and symbols of a `Scope`
   (scope.py). Which entries of two vectors belong together is decided in pairing.py, from their labels (labels.py).
2. Statements. Each method of the builder checks its arguments and adds to the `Parts` (parts.py), through
   variables.py, rows.py, random_values.py or risk.py.
3. Assembly. assembly.py turns the parts into a document, and trees.py writes its event tree.
"""
