"""Numbered rules on the meaning of a document, grouped by subject."""
