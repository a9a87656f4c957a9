"""`capture`: travel times from a map service into a city's database."""
