"""Compiling a checked file into a performance."""
