"""Living under systemd."""
