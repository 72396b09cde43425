"""Solar plants: cleaning rules, features and forecasters."""
