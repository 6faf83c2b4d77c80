"""The drawing of a floor plan."""
