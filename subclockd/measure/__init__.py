"""Measuring a rack: through a loop of cable, or from a recording of the room."""
