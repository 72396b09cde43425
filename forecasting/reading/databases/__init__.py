"""From a table or query in an SQL database to a table of cells."""
