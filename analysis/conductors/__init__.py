"""Volume conductors: the field of a current in a body, and where sources may lie."""
