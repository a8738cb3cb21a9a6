"""Playing it live: what the player can ask for, and what holds at each tick as a result."""
