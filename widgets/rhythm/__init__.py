"""Tachograms and rhythm strips, of any heart."""
