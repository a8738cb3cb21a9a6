"""Keeping devices connected, and silencing them."""
