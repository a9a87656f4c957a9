"""Solves problems in VROOM's format, on their own matrices or on a city's roads."""
