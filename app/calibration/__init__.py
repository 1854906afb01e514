"""Runs the calibration wizard, and shows what an array can see."""
