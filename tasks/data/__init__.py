"""Read, validate and clean a site's data."""
