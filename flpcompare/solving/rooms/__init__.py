"""What the solvers share for all families that have rooms."""
