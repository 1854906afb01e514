"""Sample sources and the threads that serve them."""
