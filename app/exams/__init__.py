"""One package for each kind of exam. Each registers its kind, layouts and controllers."""
