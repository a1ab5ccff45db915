"""MPS and SMPS, read into ordinary documents and written from checked programs."""
