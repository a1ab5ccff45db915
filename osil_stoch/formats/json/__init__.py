"""Our JSON form of a document, and its JSON Schema."""
