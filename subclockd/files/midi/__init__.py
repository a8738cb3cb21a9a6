"""Standard MIDI Files, and sound made from them."""
