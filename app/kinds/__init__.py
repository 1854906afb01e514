"""What a kind of exam is, which kinds there are, and the one path that analyses a file."""
