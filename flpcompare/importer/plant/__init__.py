"""Putting the tables together as a plant."""
