"""Choosing where the elevators go. It joins annealing and the branch and bound."""
