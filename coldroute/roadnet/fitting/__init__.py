"""Fits hourly road speeds to observations."""
