"""Our own recording format, described in docs/file-format.md."""
