"""Checking a file against the model, and describing its mistakes."""
