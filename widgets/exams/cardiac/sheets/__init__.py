"""Sheets of maps, and the figures that they share with the report and the movie."""
