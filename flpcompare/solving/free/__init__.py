"""The geometry of the free family, as the solvers use it. models/free.md describes it."""
