"""Channels, their geometry and the profiles that describe instruments."""
