"""Simulated annealing, in two stages or on the total cost."""
