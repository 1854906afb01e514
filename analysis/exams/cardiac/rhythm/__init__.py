"""The heart's rhythm: ectopic beats, pauses, irregularity and the atrial waves."""
