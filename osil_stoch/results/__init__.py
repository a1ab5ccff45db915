"""What a method has found, as users get it."""
