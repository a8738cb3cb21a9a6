"""What the player does while it plays: knobs, pads, scenes and reloads."""
