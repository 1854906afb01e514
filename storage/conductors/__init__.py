"""Conductors on disk: surfaces in files, and solutions in the cache."""
