"""Issue forecasts, score them, and send alerts."""
