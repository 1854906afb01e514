"""What the spine exam adds to the stimulus-averaged one."""
