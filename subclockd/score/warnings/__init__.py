"""Warnings about a compiled piece: what is legal, but probably not meant."""
