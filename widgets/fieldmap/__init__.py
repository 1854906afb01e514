"""The field-map panel, and the painter that it shares with exported pictures."""
