"""Bytes to documents and back, held to the schema."""
