"""Level 2 of the branch and bound, for the bay family: the best bays on one floor."""
