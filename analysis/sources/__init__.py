"""Forward models and source fits."""
