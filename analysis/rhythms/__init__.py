"""Spectra, band power, ERD/ERS, coherence, synchrony and steady-state latency."""
