"""The spine exam."""
