"""The Rhythm panel, and the rhythm on the report."""
