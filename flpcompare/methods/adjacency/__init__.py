"""The graph method: the heaviest planar graph of the pairs that should share a wall."""
