"""What no instrument exceeds. A file that claims more is damaged, or holds something else."""

MOST_CHANNELS = 4096
LOWEST_RATE_HZ = 1e-4
HIGHEST_RATE_HZ = 1e6
# Also for a file that only describes sensors.
MOST_HEADER_BYTES = 16_000_000
