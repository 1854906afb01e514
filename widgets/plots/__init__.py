"""Charts and small maps, for the screen and the report."""
