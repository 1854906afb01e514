"""Heartbeats and the positioning guidance drawn from them."""
