"""Where a day's travel times come from: roads, map-service captures, or both."""
