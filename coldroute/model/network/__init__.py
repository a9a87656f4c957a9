"""A city's roads, their hourly speeds, and the variability of travel times."""
