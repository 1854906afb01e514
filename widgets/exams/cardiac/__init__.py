"""The panels and the report of the cardiac exam."""
