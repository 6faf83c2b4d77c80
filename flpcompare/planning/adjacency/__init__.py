"""`adjacency`: which departments could share walls, all at once, on one floor."""
