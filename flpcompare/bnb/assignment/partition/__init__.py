"""The search of level 1 that partitions the departments into one set for each floor."""
