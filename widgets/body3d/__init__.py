"""The 3D view: drawn offscreen with vispy, shown in a plain widget."""
