"""Pictures of trees, cores and solutions."""
