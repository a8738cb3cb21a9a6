"""What `status` reports. It is worked out away from the playing thread, from a snapshot."""

from collections.abc import Iterable
from itertools import islice
from typing import Any

from subclockd.daemon.ports.patchbay import Endpoint
from subclockd.engine.engine import Snapshot
from subclockd.follow.transport import LOSS_SECONDS
from subclockd.score.events import Voice
from subclockd.score.step_voice import StepVoice

_MOST_CELLS = 48
_MOST_DRAWN = 32  # voices


def describe(snapshot: Snapshot, now: float, endpoints: Iterable[Endpoint]) -> dict[str, Any]:
    voices = [
        {"name": voice.name, "mute": voice.spec.mute, "steps": voice.spec.steps}
        | (_steps(voice, snapshot.tick) if number < _MOST_DRAWN else {})
        for number, voice in enumerate(snapshot.span.voices.values())
    ]
    return summarise(snapshot, now, endpoints) | {"voices": voices}


def summarise(snapshot: Snapshot, now: float, endpoints: Iterable[Endpoint]) -> dict[str, Any]:
    span, asked = snapshot.span, snapshot.asked_for
    meter = span.performance.meter
    position = meter.position(snapshot.tick)
    pulsing = snapshot.last_pulse is not None and now - snapshot.last_pulse < LOSS_SECONDS
    waiting = asked.start > snapshot.tick and asked.scene != span.scene
    return {
        "state": snapshot.state,
        "armed": snapshot.armed,
        "clock": pulsing,
        "bpm": round(snapshot.bpm, 2),
        "jitter_ms": round(snapshot.jitter * 1000, 3) if pulsing else None,
        "clock_kind": snapshot.kind if pulsing else None,
        "swing": round(snapshot.swing, 1) if pulsing and snapshot.swing else None,
        "ticks": str(snapshot.tick),
        "bar": position.bar,
        "beat": position.beat,
        "position": str(position),
        "time": str(meter.signature(position.bar)),
        "title": span.performance.title,
        "scene": span.scene,
        "next_scene": asked.scene if waiting else None,
        "dropped": snapshot.dropped,
        "link_peers": snapshot.link_peers,
        "ports": [_port(endpoint) for endpoint in endpoints],
    }


def _port(endpoint: Endpoint) -> dict[str, Any]:
    return {
        "name": endpoint.name,
        "connected": endpoint.connected,
        "direction": endpoint.direction,
        "port": endpoint.selector,
        "device": endpoint.device.name if endpoint.device else None,
    }


def _steps(voice: Voice, tick: int) -> dict[str, Any]:
    """The steps around the playhead as a pattern, and which of them is playing."""
    if not isinstance(voice, StepVoice):
        start, end = voice.cycle_at(tick)
        return {"pattern": "-" * 16, "step": 16 * (tick - start) // (end - start)}
    step = max(voice.step_after(tick + 1) - 1, 0)
    slot = next(voice.steps.slots(step))
    into_page = slot.place % _MOST_CELLS
    page = islice(
        voice.steps.slots(step - into_page), min(slot.steps - slot.place + into_page, _MOST_CELLS)
    )
    hits = (voice.sounding_hit(n, each.cycle) for n, each in enumerate(page, step - into_page))
    return {"pattern": "".join("." if hit is None else "x" for hit in hits), "step": into_page}


def headline(status: dict[str, Any]) -> str:
    """One line, for systemd and for plain output."""
    absent = [port["port"] or port["name"] for port in status["ports"] if not port["connected"]]
    tempo = f"{status['bpm']:.1f} BPM" if status["clock"] else "no clock"
    line = f"{status['state']}, bar {status['bar']}, {tempo}, scene {status['scene']}"
    if status.get("link_peers") is not None:
        line += f", Link peers {status['link_peers']}"
    return line + (f"; waiting for {', '.join(absent)}" if absent else "")
