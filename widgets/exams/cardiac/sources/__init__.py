"""The heart's sources in a torso, in Review and on the report."""
