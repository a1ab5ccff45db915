"""Puts the copies of a tree and its soft constraints together as the equivalent that users get."""
