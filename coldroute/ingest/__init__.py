"""Reads and validates files, Python values and map services' replies, into the model's values."""
