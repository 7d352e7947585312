"""Where to start, and which result to keep."""
