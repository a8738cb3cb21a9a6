"""A model synth, which knows only MIDI 1.0."""

from collections import defaultdict

CENTRE = 0x2000
_RPN, _NRPN = (101, 100), (99, 98)


class Channel:
    def __init__(self, plain=()):
        """The synth uses the `plain` controllers for its own ends, whatever their numbers."""
        self.controllers, self.keys, self.parameters = {}, set(), {}
        self.program, self.bank, self.loads, self.bend = None, None, 0, CENTRE
        self._plain, self._address = plain, None

    @property
    def is_at_rest(self):
        return not self.keys and self.controllers.get(64, 0) < 64 and self.bend == CENTRE

    @property
    def sound(self):
        """All that decides how a note sounds. What was never set is at its default."""
        unheard = {0, 32, 6, 38, *_RPN, *_NRPN} - {*self._plain}
        defaults = {1: 0, 11: 127, 64: 0} | dict.fromkeys(range(33, 64), 0)
        held = {
            n: v for n, v in self.controllers.items() if n not in unheard and v != defaults.get(n)
        }
        return held | self.parameters | {"patch": (self.bank, self.program), "bend": self.bend}

    def control(self, number, value):
        self.controllers[number] = value
        if number in self._plain:
            return
        if number < 32 and number + 32 in self.controllers and number + 32 not in self._plain:
            self.controllers[number + 32] = 0
        if number in (*_RPN, *_NRPN):
            self._address = _RPN if number in _RPN else _NRPN
        elif number in (6, 38) and self._address:
            parameter = self._address[0], *(self.controllers.get(n) for n in self._address)
            coarse = value if number == 6 else self.parameters.get(parameter, (0, 0))[0]
            self.parameters[parameter] = coarse, 0 if number == 6 else value

    def load(self, program):
        self.bank = tuple(self.controllers.get(n, 0) for n in (0, 32) if n not in self._plain)
        self.program, self.loads = program, self.loads + 1


class Synth:
    def __init__(self, plain=()):
        self.channels = defaultdict(lambda: Channel(plain))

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
            channel.control(*data[1:])
        elif kind == 0xC0:
            channel.load(data[1])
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
