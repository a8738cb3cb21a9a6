"""What was written just before a dropout may never have arrived. Releases are written again."""

_NOTE_OFF, _NOTE_ON, _CONTROL_CHANGE, _SUSTAIN = 0x80, 0x90, 0xB0, 64


class RecentReleases:
    def __init__(self) -> None:
        self._latest: dict[tuple[int, int, int], tuple[float, bytes]] = {}

    def note(self, seconds: float, port: int, data: bytes) -> None:
        kind = data[0] & 0xF0
        if kind in (_NOTE_OFF, _NOTE_ON):
            key, holds = (port, data[0] & 0x0F, data[1]), kind == _NOTE_ON and data[2] > 0
        elif kind == _CONTROL_CHANGE and data[1] == _SUSTAIN:
            key, holds = (port, data[0], data[1]), data[2] >= 64
        else:
            return
        if holds:
            self._latest.pop(key, None)
        else:
            self._latest[key] = seconds, data

    def since(self, seconds: float) -> list[tuple[int, bytes]]:
        """Return the note-offs since a time, with their ports, unless the note was struck again."""
        return [(key[0], data) for key, (at, data) in self._latest.items() if at >= seconds]
