"""One figure to a function. None shows or saves anything, or touches pyplot."""
