"""Stimulus-locked averaging: events, trials, averages and their noise."""
