"""The search state and the moves of the bay family."""
