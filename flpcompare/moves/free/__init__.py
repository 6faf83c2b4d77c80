"""The search state and the moves of the free family, on slicing trees."""
