"""The forecasting library: pandas and NumPy, with no orchestration or tracking."""
