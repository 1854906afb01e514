"""Sources from measured fields, in any conductor: dipoles, minimum norm, RAP-MUSIC and SAM."""
