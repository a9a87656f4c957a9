"""The read-only HTTP server: the map page, GeoJSON at stable URLs, and OGC API - Features."""
