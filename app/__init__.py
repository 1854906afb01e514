"""The entry point, commands and main window: wires the other packages together."""
