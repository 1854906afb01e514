"""Recordings on disk: our own format and the ones we import."""
