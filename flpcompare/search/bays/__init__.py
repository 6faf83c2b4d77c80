"""Bays in numbers."""
