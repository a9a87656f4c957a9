"""The road graph: snapping, the travel-time oracle, pair tables and speed fitting."""
