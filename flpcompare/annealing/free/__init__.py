"""What annealing needs only for free rectangles."""
