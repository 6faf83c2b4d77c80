"""Free rectangles in numbers: slicing trees, and the linear program that polishes them."""
