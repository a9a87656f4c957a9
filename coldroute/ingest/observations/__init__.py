"""Reads the data that speeds are fitted to: timed trips and speed readings."""
