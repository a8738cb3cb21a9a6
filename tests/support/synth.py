"""A model synth, which knows only MIDI 1.0."""

from collections import defaultdict

CENTRE = 0x2000


class Channel:
    def __init__(self):
        self.controllers, self.keys = {}, set()
        self.program, self.loads, self.bend = None, 0, CENTRE

    @property
    def is_at_rest(self):
        return not self.keys and self.controllers.get(64, 0) < 64 and self.bend == CENTRE


class Synth:
    def __init__(self):
        self.channels = defaultdict(Channel)

    def receive(self, data):
        """Return the channel if a note has begun on it."""
        if data[0] >= 0xF0:
            return None
        kind, channel = data[0] & 0xF0, self.channels[(data[0] & 0x0F) + 1]
        if kind == 0x90 and data[2]:
            channel.keys.add(data[1])
            return channel
        if kind in (0x80, 0x90):
            channel.keys.discard(data[1])
        elif kind == 0xB0 and data[1] in (120, 123):
            channel.keys.clear()
        elif kind == 0xB0:
            channel.controllers[data[1]] = data[2]
        elif kind == 0xC0:
            channel.program, channel.loads = data[1], channel.loads + 1
        elif kind == 0xE0:
            channel.bend = data[1] | data[2] << 7
        return None

    def play(self, messages):
        """Yield each note-on, with its channel as it is at that moment."""
        for message in messages:
            if channel := self.receive(message.data):
                yield message, channel

    @property
    def is_at_rest(self):
        return all(each.is_at_rest for each in self.channels.values())
