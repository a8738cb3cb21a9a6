"""Turns the daemon's status into what the Play view shows."""

import os
from pathlib import PurePath

from subclockd.daemon.control.connection import Json
from subclockd.web.messages import Awaited, FillPads, Pad, Show, VoicePads

_PHRASE = 4  # The page lands a fill on a line of this many bars, or of a multiple if it is longer.
_CUE_WORDS = {"set": "", "scene": "", "piece": "", "fire": "", "hold": "", "record": "recorded"}
_CUE_WORDS |= {"reload": "what was saved"}


def show_of(status: Json) -> Show:
    def pad(name: str, *actions: str, label: str = "", target: str | None = None) -> Pad:
        own = name if target is None else target
        lights = {status["lights"].get(each, {}).get(own) for each in actions}
        return Pad(name, label or name, "lit" in lights, "waiting" in lights)

    def voice_pads(voice: Json) -> VoicePads:
        name, is_heard = voice["name"], not voice["mute"] and not voice["resting"]
        mute = pad(name, "toggle", target=f"{name}.mute")
        mute.is_lit, record = voice["mute"], pad(name, "record")
        label = str(voice["steps"] or "clip") if is_heard else "muted" if mute.is_lit else "rests"
        return VoicePads(
            name=name,
            label=label,
            hits=voice.get("hits", []),
            playhead=voice.get("playhead") if _is_moving(status) else None,
            mute=mute,
            solo=pad(name, "solo"),
            is_recording=record.is_lit or record.is_waiting,
        )

    def fill_pads(name: str) -> FillPads:
        phrases = -(-status["fill_bars"].get(name, 1) // _PHRASE)
        own, cue, is_landing = (
            pad(name, "hold", "fire"),
            pad(name, "fire"),
            name in status["landing"],
        )
        # While stopped, a fill that has been cued waits for Start.
        is_cued = cue.is_waiting or (cue.is_lit and not _is_moving(status))
        return FillPads(
            name=name,
            label=name,
            is_lit=own.is_lit and not is_cued,
            is_waiting=own.is_waiting or is_cued,
            cue=Pad(name, "Cue", False, is_cued and not is_landing),
            landing=Pad(name, "Land", False, is_landing),
            latch=pad(name, "toggle"),
            land=phrases * _PHRASE,
        )

    def scene_pad(name: str) -> Pad:
        own = pad(name, "scene")
        own.is_waiting |= any(cue["names"] == [name] for cue in cues("scene")) and not is_leaving
        return own

    def cues(does: str) -> list[Json]:
        return [cue for cue in status["cues"] if cue["does"] == does]

    is_leaving = any(cue["origin"] != "ending" for cue in cues("piece"))
    state_words, awaited = _state(status)
    missing = [port["port"] for port in status["ports"] if port["port"] and not port["connected"]]
    pieces = [
        pad(str(each["number"]), "piece", label=each["title"] or each["file"])
        for each in status["pieces"]
    ]
    return Show(
        title=status["title"] or PurePath((status["piece"] or status)["file"]).name,
        bar=status["bar"],
        beat=status["beat"],
        beats=status["beats"],
        time=status["time"],
        state="stopped" if awaited and status["state"] == "playing" else status["state"],
        state_words=state_words,
        is_rolling=_is_moving(status),
        is_stopping=pad("", "stop").is_waiting,
        awaited=awaited,
        tempo=f"{status['bpm']:.1f}" if status["clock"] or status["master"] else "–",
        sets_tempo=status["master"] or status["source"] == "link",
        health=_health(status),
        waiting=_waiting(status),
        troubles=[
            *(
                each.replace(f"{PurePath(status['file']).parent}{os.sep}", "")
                for each in status["troubles"]
            ),
            *(f"Not plugged in: {name}" for name in dict.fromkeys(missing)),
        ],
        scene=status["scene"],
        is_leaving=is_leaving,
        by_hand=repr([status[each] for each in ("tweaks", "added", "drafts", "taken_back")]),
        revert=pad("", "revert"),
        pieces=pieces,
        scenes=list(map(scene_pad, status["scenes"])),
        fills=list(map(fill_pads, status["all_fills"])),
        voices=list(map(voice_pads, status["voices"])),
    )


def _is_moving(status: Json) -> bool:
    is_freewheeling = status["state"] == "lost" and status["on_loss"] == "freewheel"
    return bool(status["state"] == "playing" or is_freewheeling)


def _state(status: Json) -> tuple[str, Awaited | None]:
    """Put the transport in a word, which is "Playing" only while notes can go out."""
    if not _is_moving(status):
        word = "✕ No clock" if status["state"] == "lost" else "■ Stopped"
        if status["master"] or status["clock"] or status["source"] == "link":
            return word, None if status["armed"] else Awaited("Waiting for Start.", "start")
        awaited = Awaited("Waiting for a master's clock.", "master")
        return "… Waiting" if status["armed"] else word, awaited
    outputs = (port for port in status["ports"] if port["direction"] == "output")
    if not any(port["connected"] for port in outputs if port["name"] != "feedback"):
        return "✕ No synth", Awaited("No output is plugged in.", "ports")
    if status["voices"] and all(each["mute"] or each["resting"] for each in status["voices"]):
        return "… Silent", Awaited("Every voice is muted or resting.")
    return "▶ Playing", None


def _health(status: Json) -> str:
    words, peers = [], status["link_peers"]
    if status["master"]:
        words.append("on its own clock")
    elif peers is not None and not status["clock_kind"]:
        words.append("Link")
    elif not status["clock"]:
        words.append("no clock")
    elif status["clock_kind"]:
        words.append(f"{status['clock_kind']} clock")
    if status["jitter_ms"] and not status["master"]:
        words.append(f"jitter {status['jitter_ms']:.1f} ms")
    if peers is not None:
        words.append(f"peers: {peers}")
    if status["dropped"]:
        words.append(f"notes dropped: {status['dropped']}")
    return " · ".join(words)


def _waiting(status: Json) -> str:
    def in_words(cue: Json) -> str:
        names = (
            [titles.get(e) or e for e in cue["names"]] if cue["does"] == "piece" else cue["names"]
        )
        parts = _CUE_WORDS.get(cue["does"], cue["does"]), ", ".join(names)
        return " ".join([*filter(None, parts), f"(bar {cue['bar']})"])

    titles = {each["file"]: each["title"] for each in status["pieces"]}
    words = [f"● recording {name}" for name in status["recording_voices"]]
    return ("Next: " if status["cues"] else "") + " · ".join(
        [*words, *map(in_words, status["cues"])]
    )
