"""Our own model on the strides of a walk. docs/stride.md describes it."""
