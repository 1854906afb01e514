"""Finds channels whose heartbeat no source in the body can explain."""
