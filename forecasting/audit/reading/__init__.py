"""Read anyone's forecasts from a file, in any usual layout."""
