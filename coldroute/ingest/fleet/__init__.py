"""Reads and validates fleets."""
