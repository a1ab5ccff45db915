"""What a method has found, as users get it. `Result` has the questions that every method answers."""
