"""Interference removal, live and in review."""
