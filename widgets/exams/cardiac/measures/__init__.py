"""The cardiac measures, as a table and as curves over the beat."""
