"""One module for each kind of exam, named for it. Its `SUBJECT` is the simulated patient."""
