"""Turns outside data into model values."""
