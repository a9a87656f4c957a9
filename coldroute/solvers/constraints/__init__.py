"""The rules, one module each: its fields, its steps of the clock, and its part in screening."""
