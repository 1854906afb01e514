"""Field maps and what is read from them."""
