"""Search states, moves and their changes in cost. Every heuristic uses these."""
