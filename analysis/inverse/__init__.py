"""Current and magnetic dipoles, fitted to measured fields."""
