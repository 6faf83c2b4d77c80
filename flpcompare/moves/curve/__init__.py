"""The search state and the moves of the curve family."""
