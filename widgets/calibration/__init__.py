"""The calibration wizard, and the maps of what an array can see."""
