"""Bytes to tables: sources, encodings, separators and clocks; and safe writing."""
