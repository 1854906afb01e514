"""Recordings read with their interference removed."""
