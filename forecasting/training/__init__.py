"""Tune and fit models, compare them, and choose the champion."""
