"""The bay family: departments are rectangles, in strips that run along a wall."""
