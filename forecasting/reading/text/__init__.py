"""Single cells and lines as text: encodings, dates, and what a cell looks like."""
