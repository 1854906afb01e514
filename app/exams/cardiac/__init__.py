"""The cardiac exam: loading it, and the controllers behind its panels."""
