"""Moves on a layout along the curves."""
