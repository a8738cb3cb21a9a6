"""What is played, laid out for a MIDI file."""
