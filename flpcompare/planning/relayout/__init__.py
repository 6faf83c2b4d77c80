"""`relayout`: the best few moves for a plant that exists."""
