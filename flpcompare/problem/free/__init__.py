"""The free family: each department has a rectangle anywhere on a floor."""
