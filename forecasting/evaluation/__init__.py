"""Splits, scores, intervals and error analysis."""
