"""The independent checker: times, prices and validates plans in plain Python."""
