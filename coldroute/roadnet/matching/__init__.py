"""Matches coordinates and speed readings to roads."""
