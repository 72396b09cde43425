"""Processes that stay running between served forecasts, because starting one costs far more."""
