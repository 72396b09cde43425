"""The read-only web pages and API that show every served site, from what the workspace holds."""
