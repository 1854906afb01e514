"""Our own recording format, described in docs/reference/file-format.md."""
