"""Soft constraints as rows and columns of the equivalent, and what a solution reaches in them."""
