"""The geometry of the bay family, as the solvers use it."""
