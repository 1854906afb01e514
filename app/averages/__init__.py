"""What the kinds that average stimuli share."""
