"""Which departments of an existing plant to move, and whether that pays."""
