"""Floor plans and graphs, and the style that all figures share."""
