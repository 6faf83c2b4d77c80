"""The search for any set on a curve: a Lagrangian bound over a forest of its pairs."""
