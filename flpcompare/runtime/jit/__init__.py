"""All that touches numba's insides. Solvers use only the decorators."""
