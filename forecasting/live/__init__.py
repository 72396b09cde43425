"""Issue forecasts from stored models, publish them, and score them once readings arrive."""
