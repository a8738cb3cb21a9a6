"""What `status` reports. It is worked out away from the playing thread, from a snapshot."""

from collections.abc import Iterable
from os.path import abspath
from typing import Any

from subclockd.daemon.control.voice_page import steps_at, voice_page
from subclockd.daemon.ports.patchbay import Endpoint
from subclockd.engine.engine import Snapshot
from subclockd.follow.reading import NO_FACTS
from subclockd.follow.tuning import LOSS_SECONDS
from subclockd.score.controls.mappings import Button
from subclockd.score.harmony import Keys
from subclockd.score.live.changes import ChoosePiece, Land
from subclockd.score.live.cues import Cue
from subclockd.score.live.effects import LIGHTS
from subclockd.score.live.saving import as_written
from subclockd.score.live.state import LiveState
from subclockd.score.model.actions import TARGETS
from subclockd.score.model.values import SONG_SCENE
from subclockd.score.performance import Performance
from subclockd.score.pitches import ALL_KEYS

_MOST_DRAWN = 32  # voices


def describe(snapshot: Snapshot, now: float, endpoints: Iterable[Endpoint]) -> dict[str, Any]:
    voices = [
        {"name": voice.name, "mute": voice.spec.mute, "steps": steps_at(voice, _own_tick(snapshot))}
        | {"resting": voice.name in snapshot.span.resting}
        | (voice_page(voice, _own_tick(snapshot)) if number < _MOST_DRAWN else {})
        for number, voice in enumerate(snapshot.span.voices.values())
    ]
    return summarise(snapshot, now, endpoints) | {"voices": voices, "lights": _lights(snapshot)}


def for_the_page(snapshot: Snapshot) -> dict[str, Any]:
    """Return what only the page needs, which is therefore not in `status`."""
    return {
        "taken_back": dict(snapshot.playing.taken_back),
        "landing": [cue.change.name for cue in snapshot.waiting if isinstance(cue.change, Land)],
    }


def _lights(snapshot: Snapshot) -> dict[str, dict[str, str]]:
    """Return each pad that would be "lit" or "waiting", by its action and what it names."""
    names = snapshot.playing.performance.names
    numbers = [str(each.piece.number) for each in snapshot.playing.performance.pieces if each.piece]
    targets = {"scene": names.scenes + names.song, "piece": numbers}
    found: dict[str, dict[str, str]] = {}
    for does, light_of in LIGHTS.items():
        target = TARGETS.get(does)
        for name in targets.get(does, names.choices(target.kind) if target else [""]):
            if light := light_of(Button(does, (name,)), snapshot.situation):
                found.setdefault(does, {})[name] = light.name.lower()
    return found


def _own_tick(snapshot: Snapshot) -> int:
    """Return the playhead's tick within the piece, which need not have begun with the master."""
    return max(snapshot.tick - snapshot.span.origin, 0)


def _piece(performance: Performance) -> dict[str, Any] | None:
    if not (piece := performance.piece):
        return None
    return {"number": piece.number, "file": piece.path, "title": performance.title}


def summarise(snapshot: Snapshot, now: float, endpoints: Iterable[Endpoint]) -> dict[str, Any]:
    span, playing, waiting = snapshot.span, snapshot.playing, snapshot.waiting
    meter = span.performance.meter
    position = meter.position(_own_tick(snapshot))
    pulsing = snapshot.last_pulse is not None and now - snapshot.last_pulse < LOSS_SECONDS
    held, ending = playing.held_scene, snapshot.next_piece
    if (
        ending
        and ending.origin == "ending"
        and playing.bar_at(ending.launch_tick - 1) <= position.bar
    ):
        waiting = [*waiting, ending]  # The piece is in its last bar.

    def waiting_for(*kinds: str) -> list[str]:
        return [name for cue in waiting if cue.change.kind in kinds for name in cue.change.names]

    pieces = (cue.change.performance for cue in waiting if isinstance(cue.change, ChoosePiece))
    tweaks = {
        f"{v}.{key}": value
        for v, keys in playing.by_hand.tweaks.items()
        for key, value in keys.items()
    }
    return {
        "state": snapshot.state,
        "armed": snapshot.armed,
        "clock": pulsing,
        "bpm": round(snapshot.clock.bpm, 2),
        **(snapshot.clock.facts() if pulsing else NO_FACTS),
        "ticks": str(_own_tick(snapshot)),
        "bar": position.bar,
        "beat": position.beat,
        "position": str(position),
        "time": str(meter.signature(position.bar)),
        "beats": meter.signature(position.bar).beats,
        "title": span.performance.title,
        "piece_file": abspath(span.performance.file),
        "source": span.performance.clock.source,
        "on_loss": span.performance.clock.on_loss,
        "drafts": list(playing.by_hand.drafts),
        "scene": span.scene,
        "next_scene": next((name for name in waiting_for("scene") if name != span.scene), None),
        "held_scene": held and held.name,
        "scenes": [*span.performance.scenes, *([SONG_SCENE] if span.performance.song else [])],
        "fills": playing.fills_at(snapshot.tick),
        "next_fills": [
            n for n in waiting_for("fire", "hold", "latch") if n in span.performance.fills
        ],
        "all_fills": list(span.performance.fills),
        "fill_bars": dict(span.performance.names.fill_bars),
        "tweaks": as_written({**tweaks, **playing.settings, **playing.by_hand.shared}),
        "added": {
            f"{v}.{k}": n for v, keys in playing.by_hand.added.items() for k, n in keys.items()
        },
        "latched": playing.latched,
        "temporary": playing.under_temporary is not None,
        "reverts": dict(playing.reverts),
        "next_tweaks": waiting_for("set", "add", "record"),
        "cues": [_cue(cue, playing) for cue in waiting],
        "solo": [name for name in span.voices if name in playing.by_hand.solo],
        "selected": playing.selected_voice,
        "recording_voices": snapshot.recording,
        "master": snapshot.is_master,
        "piece": _piece(span.performance),
        "next_piece": next((_piece(p) for p in pieces if p.piece != span.performance.piece), None),
        "pieces": [_piece(each) for each in span.performance.pieces if each.piece],
        "keys": list((playing.keyboard.within(ALL_KEYS) or Keys()).chord),
        "dropped": snapshot.dropped,
        "link_peers": snapshot.link_peers,
        "ports": [_port(endpoint) for endpoint in endpoints],
    }


def _cue(cue: Cue, playing: LiveState) -> dict[str, Any]:
    return {
        "does": cue.change.kind,
        "names": list(cue.change.names),
        "origin": cue.origin,
        "bar": playing.bar_at(cue.launch_tick),
        "ticks": str(max(cue.launch_tick - playing.origin, 0)),
    }


def _port(endpoint: Endpoint) -> dict[str, Any]:
    return {
        "name": endpoint.name,
        "connected": endpoint.connected,
        "direction": endpoint.direction,
        "port": endpoint.selector,
        "device": endpoint.device.name if endpoint.device else None,
    }


def headline(status: dict[str, Any]) -> str:
    """Sum up the status in one line, for systemd and for plain output."""
    absent = [port["port"] or port["name"] for port in status["ports"] if not port["connected"]]
    tempo = f"{status['bpm']:.1f} BPM" if status["clock"] else "no clock"
    launch_tick = f"{status['state']}, bar {status['bar']}, {tempo}, scene {status['scene']}"
    launch_tick += "".join(f", fill {name}" for name in status["fills"])
    if piece := status["piece"]:
        launch_tick += f", piece {piece['number']} ({piece['title'] or piece['file']})"
    if status["link_peers"] is not None:
        launch_tick += f", Link peers {status['link_peers']}"
    return launch_tick + (f"; waiting for {', '.join(absent)}" if absent else "")
