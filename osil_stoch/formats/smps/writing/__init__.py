"""Writes MPS and SMPS. The package above has a map of the modules."""
