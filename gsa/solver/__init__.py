"""Code generation, and the compiled kernels that solve many sets at once."""
