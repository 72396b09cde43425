"""From a table's other columns to numbers, with their units, counters and signs."""
