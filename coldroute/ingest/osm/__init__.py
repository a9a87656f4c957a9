"""Builds a road network from OpenStreetMap files, downloads or GraphML."""
