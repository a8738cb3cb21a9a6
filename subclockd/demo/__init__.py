"""The daemon, playing against a built-in drum machine."""
