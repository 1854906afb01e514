"""The dialog that makes a profile from a sensors file."""
