"""The cardiac exam: loading it, and the desks behind its panels."""
