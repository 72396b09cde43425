"""Issue forecasts, and score them."""
