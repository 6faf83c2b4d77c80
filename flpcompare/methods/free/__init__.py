"""What only free rectangles can do."""
