"""Opening and exporting files from the window."""
