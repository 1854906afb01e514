"""What the Patient step does besides listing: verdicts, corrections, and asking who is next."""
