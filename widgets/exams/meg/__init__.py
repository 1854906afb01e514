"""The panels of the MEG exam."""
