"""The control socket, and what it is asked."""
