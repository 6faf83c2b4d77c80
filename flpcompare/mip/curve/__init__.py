"""The two formulations for curves. They share the starts, and differ in their distances."""
