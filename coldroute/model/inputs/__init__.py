"""What users give: orders, fleets, events, observations, plans and search settings."""
