"""Coming back from a crash."""
