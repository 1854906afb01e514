"""Generic bodies and the sensor shell, as triangle meshes for the 3D view."""
