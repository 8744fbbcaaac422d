"""Hand-made features and their selection."""
