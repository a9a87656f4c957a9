"""Turns model values into files and graphs for other tools."""
