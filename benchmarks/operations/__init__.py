"""Whole commands and `fahsai serve`: time, memory and behaviour over many runs."""
