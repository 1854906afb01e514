"""A client of the FieldTrip buffer, version 1."""
