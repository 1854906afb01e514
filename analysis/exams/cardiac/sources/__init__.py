"""Where the heart's currents lie in a torso: dipoles, ectopic origins and a current image."""
