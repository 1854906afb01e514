"""A distributed heart in the template torso, and its conditions."""
