"""Files, and the formats other than XML."""
