"""Batch effects, taken out in the table's own columns."""
