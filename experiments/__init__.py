"""The benchmark, and the other measurements behind the tables in docs/."""
