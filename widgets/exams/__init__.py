"""One package for each kind of exam, with the panels that no other kind could use."""
