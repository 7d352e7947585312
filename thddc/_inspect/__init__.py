"""Diagnostics, descriptions and model selection."""
