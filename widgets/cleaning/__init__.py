"""The controls of interference removal."""
