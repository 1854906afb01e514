"""The dialogs that choose and wire an instrument."""
