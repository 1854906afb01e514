"""Feeds the noise panel, and runs the empty-room check."""
