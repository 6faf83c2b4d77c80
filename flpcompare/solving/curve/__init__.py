"""The geometry of the curve family, as the solvers use it."""
