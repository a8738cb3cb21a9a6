"""Performance files and set lists."""
