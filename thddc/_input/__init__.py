"""Users' tables and labels, read as numbers."""
