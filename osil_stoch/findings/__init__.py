"""What can be wrong, where it is, and how it is reported.

A reader or a check calls a `Rule` to make a `Fault`, which points at an element of the document. Faults are collected,
or raised in a `Refusal` if the work cannot go on. The document's `Origin` then gives each its file, line and path, and
so turns it into the `Finding` that the user sees.
"""
