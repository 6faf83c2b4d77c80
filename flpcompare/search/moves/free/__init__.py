"""Moves on slicing trees."""
