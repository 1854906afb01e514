"""The noise panel."""
