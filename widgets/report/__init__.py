"""The report: its words, figures and pages, and the panel that previews it."""
