"""Branch and bound by floors. models/bnb.md argues why each bound is valid."""
