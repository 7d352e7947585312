"""What is built around a fit."""
