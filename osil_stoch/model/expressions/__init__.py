"""Nonlinear expressions: compiled, evaluated, bounded, and translated for other libraries."""
