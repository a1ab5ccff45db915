"""Documents from variables, rows and random values."""
