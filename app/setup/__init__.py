"""The dialogs that choose, wire and describe an instrument."""
