"""The formulation for bays on floors without obstacles. See models/bays.md."""
