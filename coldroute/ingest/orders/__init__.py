"""Reads and validates orders."""
