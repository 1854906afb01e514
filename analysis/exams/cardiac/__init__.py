"""The cardiac exam: from an averaged beat to its measures."""
