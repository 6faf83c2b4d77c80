"""Finding the tables in a sheet, and reading each kind."""
