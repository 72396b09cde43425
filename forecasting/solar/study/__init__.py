"""The inputs of the intraday solar study, and its choice of features and clear-sky model."""
