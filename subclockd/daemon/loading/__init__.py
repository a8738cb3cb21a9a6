"""Loading files while the music goes on."""
