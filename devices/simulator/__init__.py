"""A physical simulator of a patient under any profile's sensors."""
