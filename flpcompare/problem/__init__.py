"""The problem itself: instances, layouts and their cost. Imports nothing else of ours."""
