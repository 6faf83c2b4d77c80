"""The search for a small set on a curve. Its work does not grow with the number of slots."""
