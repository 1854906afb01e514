"""The MEG exam: dipoles of its averages, and spikes."""
