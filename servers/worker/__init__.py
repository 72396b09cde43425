"""The process that executes the runs of `fahsai serve`, and its warm processes for forecasts."""
