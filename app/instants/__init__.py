"""Maps and dipoles at chosen times of a file, for the commands and for scripts alike."""
