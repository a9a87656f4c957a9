"""Time-dependent shortest paths on the roads that a vehicle may use."""
