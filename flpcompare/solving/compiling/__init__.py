"""How numba compiles the kernels. Solvers use only the decorators in solving/compiled.py."""
