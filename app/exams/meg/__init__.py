"""The MEG exam."""
