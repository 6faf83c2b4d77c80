"""`elevators`: where the elevators should go."""
