"""Clusters within clusters, and steering them by hand or by a few labels."""
