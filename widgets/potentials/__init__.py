"""The potential map of the scalp."""
