"""The search over the orders of a set by its stars, for a search by sets that has fitted them."""
