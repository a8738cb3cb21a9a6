"""Marker files: the times of beats."""
