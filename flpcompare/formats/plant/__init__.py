"""A plant from the spreadsheets in which people keep it."""
