"""Source images of the whole head: minimum norm, RAP-MUSIC and the SAM beamformer."""
