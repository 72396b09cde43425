"""Monthly peak demand."""
