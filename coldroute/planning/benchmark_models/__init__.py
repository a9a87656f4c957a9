"""Turns benchmark instances into problems and dispatch scenarios."""
