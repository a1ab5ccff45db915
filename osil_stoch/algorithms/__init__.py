"""What the uncertainty is worth, and how good a sampled answer is."""
