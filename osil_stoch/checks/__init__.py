"""The numbered rules on the meaning of a document: all that the schema cannot say.

`runner.py` runs them in order, `context.py` records what they find, and `checked.py` is the program that passes. Each
other module has the rules on one part of a document. `declaration.py` shows how to declare a rule.
"""
