"""Reads a table in any supported format, and parses its headings and cells."""
