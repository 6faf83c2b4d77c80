"""One figure to a function. None shows or saves anything."""
