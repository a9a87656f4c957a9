"""Finds typed addresses in a city's gazetteer."""
