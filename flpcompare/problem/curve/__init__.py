"""The curve family: departments fill cells along a space-filling curve on each floor."""
