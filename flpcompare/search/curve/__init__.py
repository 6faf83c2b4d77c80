"""Curves in numbers."""
