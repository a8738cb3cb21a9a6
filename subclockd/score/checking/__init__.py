"""Checking a file: its mistakes, and warnings about what is legal but probably not meant."""
