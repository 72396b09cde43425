"""Accuracy and speed of the models of load and of its monthly peaks."""
