"""Studies: what to run, running it, and storing each run."""
