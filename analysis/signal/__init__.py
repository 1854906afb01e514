"""Filters and decimation."""
