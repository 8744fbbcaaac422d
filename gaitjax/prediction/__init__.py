"""Applies finished runs to new recordings, and says how far to believe them."""
