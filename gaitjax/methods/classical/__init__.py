"""Hand-made features of a whole walk, with classical classifiers."""
