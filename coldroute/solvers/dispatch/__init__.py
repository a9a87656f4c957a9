"""Orders that arrive during the day: one simulator, and the dispatchers that it asks."""
