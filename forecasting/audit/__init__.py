"""Error analysis of anyone's forecasts, after Songsiri (2020). Errors are in percent of a scale."""
