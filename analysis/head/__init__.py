"""Where the head is in the helmet."""
