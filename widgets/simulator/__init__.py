"""The simulator's controls."""
