"""Level 2 of the branch and bound, for the curve family: the best order on one floor."""
