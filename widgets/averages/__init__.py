"""Panels for stimulus-locked averages, live and in review."""
