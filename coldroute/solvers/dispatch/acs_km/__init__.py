"""ACS-KM (Teng et al. 2024): an ant colony system with Kuhn-Munkres matching."""
