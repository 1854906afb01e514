"""The connected instrument: its stream, its health, and recording from it."""
