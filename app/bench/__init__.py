"""The benchmarks behind `isofield bench`."""
