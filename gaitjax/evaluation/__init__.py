"""Protocols, votes, scores and intervals."""
