"""The reports of a training and of a data check."""
