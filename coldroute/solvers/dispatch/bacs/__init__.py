"""BACS (Wu et al. 2022): an ant colony system that buffers orders that are not urgent."""
