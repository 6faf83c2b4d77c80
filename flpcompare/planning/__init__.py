"""Tools for planning one plant. Each has its search and its answer in one module or folder."""
