"""An open file: playing it, its edits and its report."""
