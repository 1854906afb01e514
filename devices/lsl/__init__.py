"""Lab Streaming Layer: a stream of samples, and the marker streams beside it."""
