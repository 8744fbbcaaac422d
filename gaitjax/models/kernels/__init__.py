"""The layers' fused forms for a CPU: C++ in `cpp/`, its build, and its bindings to JAX."""
