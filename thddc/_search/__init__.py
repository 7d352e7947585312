"""Where the C-steps start."""
