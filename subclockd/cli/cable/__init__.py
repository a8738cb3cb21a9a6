"""How a piece fares on a DIN cable, for `check` and `plot`."""
