"""What the solvers share: an instance as arrays, travel, symmetry, moves, and the Run."""
