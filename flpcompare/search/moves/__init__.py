"""Search states, moves and their changes in cost, for every heuristic."""
