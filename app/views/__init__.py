"""Keeps traces, map and 3D view supplied, live and in review alike."""
