"""Weather forecasts from a service, and the archive of its answers."""
