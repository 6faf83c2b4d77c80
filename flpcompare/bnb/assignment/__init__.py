"""Level 1 of the branch and bound: which floor each department takes."""
