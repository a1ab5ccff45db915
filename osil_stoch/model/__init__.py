"""The meaning of a sound document, as plain immutable values."""
