"""Brute-force counterparts of the computed results in `derive/results/sham/`."""
