"""Free rectangles in numbers: slicing trees, and the rectangle search with its uses."""
