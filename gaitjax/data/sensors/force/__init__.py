"""Force under the feet."""
