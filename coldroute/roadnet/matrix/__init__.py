"""Builds the pair table: times and distances between all the stops of a day."""
