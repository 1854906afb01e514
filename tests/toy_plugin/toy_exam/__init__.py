"""A toy kind of exam, which measures the size of a tone. CONTRIBUTING.md walks through it."""
