"""Reads MPS and SMPS into a document. The package above has a map of the modules."""
