"""The stages of a training, from its plan to the promotion of its best model."""
