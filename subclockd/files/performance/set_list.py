"""What a set list gives to each of its pieces."""

import os
from pathlib import Path

from subclockd.files.performance.checking import Table
from subclockd.score.checking.mistakes import Findings, Mistake
from subclockd.score.model.file import PerformanceSpec

_FOR_A_PIECE = (
    "seed",
    "key",
    "progression",
    "groove",
    "meter",
    "voices",
    "scenes",
    "fills",
    "song",
    "ending",
)


def check_set_list(table: Table, findings: Findings) -> None:
    for key in _FOR_A_PIECE:
        if key in table:
            findings.note(
                Mistake((key,), "a set list has no music of its own", "put this in a piece")
            )


def rack_as_seen_from(folder: Path, rack: Table, own_folder: Path) -> Table:
    """Return the set list's tables, with the paths in them made to start from a piece's folder."""
    outputs = {
        name: output | {"cc_names": os.path.relpath(own_folder / output["cc_names"], folder)}
        if "cc_names" in output
        else output
        for name, output in rack.get("outputs", {}).items()
    }
    return rack | {"outputs": outputs} if outputs else rack


def with_the_rack(piece: Table, rack: Table, spec: PerformanceSpec) -> Table:
    """Merge the set list's rack into a piece, key by key.

    So a piece can give its own `bpm`, and still follow the set's clock.
    """
    if "setlist" in piece:
        raise Mistake(("setlist",), "a piece of a set cannot be a set list itself")
    clock = piece.get("clock")
    if isinstance(clock, dict) and clock.get("meter", spec.clock.meter) != spec.clock.meter:
        problem = "the master's bar is the same for the whole set"
        raise Mistake(("clock", "meter"), problem, "give it in the set list", clock["meter"])
    merged = {"middle_c": spec.middle_c} | piece
    for name in rack.keys() & {"clock", "keyboard", "control"}:
        shared = {key: value for key, value in rack.get(name, {}).items() if key != "map"}
        if isinstance(own := piece.get(name, {}), dict):
            if str(own.get("source")).lower() == "link":
                shared.pop("link", None)
            merged[name] = shared | own
    if isinstance(own := piece.get("outputs", {}), dict):
        merged["outputs"] = _outputs(own, rack.get("outputs", {}))
    return merged


def _outputs(own: Table, rack: Table) -> Table:
    """Return a piece's own outputs, and then the set's, with any keys that the piece changes."""
    shared, first = dict(rack), {}
    names = {name.casefold(): name for name in rack}
    for given, keys in own.items():
        name = given if given in rack else names.get(given.casefold(), given)
        if name in shared and isinstance(keys, dict) and not _is_elsewhere(keys, shared[name]):
            shared[name] = shared[name] | {k: v for k, v in keys.items() if k != "port"}
        else:
            first[given] = keys
            shared.pop(name, None)
    return first | shared


def _is_elsewhere(own: Table, shared: Table) -> bool:
    ports = (str(each.get("port")).strip().casefold() for each in (own, shared))
    return "port" in own and len(set(ports)) > 1
