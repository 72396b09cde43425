"""A site's readings, from flags and resampling to the history that models learn from."""
