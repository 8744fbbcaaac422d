"""The papers' networks on windows of force, and our recipe for them."""
