"""Parameter studies: the effect of each factor, the ranks of the settings, and which to use."""
