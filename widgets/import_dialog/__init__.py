"""The dialog that previews a file and asks for what it does not say."""
