"""Voices: when each strikes, what it plays, and how it is built from its keys."""
