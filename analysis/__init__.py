"""Pure functions and frozen values, in SI units."""
