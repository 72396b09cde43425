"""The solar forecasters. `solar/kind.py` registers each by name."""
