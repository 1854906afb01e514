"""What the console is looking at. It emits changes, and holds no widget."""
