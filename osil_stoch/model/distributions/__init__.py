"""The probability distributions of an implicit tree."""
