"""Panels of the spine exam."""
