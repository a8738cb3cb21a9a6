"""Users of the engine that need no ports and no real time."""
