"""The MEG exam: events, epochs and averages."""
