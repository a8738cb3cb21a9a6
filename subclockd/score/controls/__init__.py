"""Knobs and pads: their mappings, and the names that a mapping or a command may use."""
