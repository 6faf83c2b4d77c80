"""What a study shows, in sentences that are computed from its runs."""
