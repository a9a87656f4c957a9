"""What the public API returns, in local times and WGS 84 coordinates."""
