"""General learners that need only NumPy arrays."""
