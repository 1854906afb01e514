"""Calibration of an array against known coils, and what an array can see."""
