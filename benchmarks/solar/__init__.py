"""Accuracy and speed of the solar models, and the training of `pretrained`."""
