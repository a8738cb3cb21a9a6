"""The parts of a JACK port's names that survive a replug, and a restart of the server."""

import re
from collections.abc import Sequence

# Bridges put the card's or the client's number before a device's own name.
_NUMBERED = re.compile(
    r"(?:in|out)-hw-\d+-\d+-\d+-(?P<raw>.+)"  # jack2's raw driver
    r"|alsa_pcm:(?P<seq>.+)"  # jack2's sequencer driver
    r"|.*\((?:capture|playback)(?:_\d+)?\):? ?(?P<bridged>.+)"  # a2j and PipeWire
)
_SERIAL = re.compile(r"system(?:_midi)?:(?:midi_)?(?:capture|playback)_\d+")


def lasting_names(name: str, aliases: Sequence[str], pretty: str) -> tuple[str, ...]:
    """Return a port's names that outlast a replug, best first. A program's own port needs none."""
    matches = (_NUMBERED.fullmatch(each) for each in (name, *aliases))
    found = [match[match.lastgroup or 0] for match in matches if match]
    if not found and not _SERIAL.fullmatch(name):
        return ()
    devices = [each.rpartition("/")[0] for each in found if "/" in each]
    return tuple(
        dict.fromkeys(filter(None, (pretty, *devices, *found, *(() if found else aliases))))
    )
