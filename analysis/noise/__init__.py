"""Noise spectra, and the daily check of an empty room."""
