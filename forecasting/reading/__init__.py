"""Files as people save them, read into channels of timed values."""
