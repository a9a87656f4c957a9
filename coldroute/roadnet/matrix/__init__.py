"""Builds the pair table: times and lengths between all the places of a day."""
