"""Moves on a layout in bays."""
