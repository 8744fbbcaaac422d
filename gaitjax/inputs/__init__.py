"""What a network reads."""
