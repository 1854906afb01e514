"""The traces panel."""
