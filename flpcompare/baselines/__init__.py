"""Other heuristics, with which annealing is compared."""
