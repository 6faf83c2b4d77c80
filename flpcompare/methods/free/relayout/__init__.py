"""The cheapest layouts that move only a few of today's departments. See models/relayout.md."""
