"""The one pipeline from rows to a model."""
