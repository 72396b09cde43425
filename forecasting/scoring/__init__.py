"""Scores of forecasts, and tests of whether two models really differ."""
