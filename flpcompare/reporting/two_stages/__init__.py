"""What two-stage methods lose: by the two stages themselves, and by their choice of floors."""
