"""The stress protocol: its guide while recording, its trends and its report."""
