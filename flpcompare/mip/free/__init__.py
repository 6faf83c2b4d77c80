"""Montreuil's formulation for free rectangles, on several floors. See models/free.md."""
