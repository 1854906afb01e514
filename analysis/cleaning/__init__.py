"""Removing interference, by matrices that samples and lead fields share."""
