"""How fast files and databases are read."""
