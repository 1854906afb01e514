"""Rest, stress and recovery: the stages of a recording, and its trends."""
