"""Loads a performance file, with the clips and meters that it names."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path

from subclockd.errors import InputError, Mistakes
from subclockd.files.controller_table import read_controller_table
from subclockd.files.disk import is_visible_in, stamp
from subclockd.files.midi.clips import read_clip
from subclockd.files.performance.checking import Table, checked, located
from subclockd.files.performance.loaded import Loaded, LoadedPiece, Notes
from subclockd.files.performance.set_list import check_set_list, rack_as_seen_from, with_the_rack
from subclockd.files.performance.toml_lines import key_lines
from subclockd.files.text import read_text
from subclockd.files.timing import read_meter
from subclockd.score.checking.mistakes import Findings, Mistake, reported_at
from subclockd.score.checking.validate import validate
from subclockd.score.compiling.compiler import compile_performance
from subclockd.score.compiling.rack import compile_keyboard, compile_outputs
from subclockd.score.controller_names import ControllerNames
from subclockd.score.controls.mappings import ControlMap
from subclockd.score.model.file import PerformanceSpec
from subclockd.score.performance import Performance, PlaceInSet, SetList
from subclockd.score.voices.clip import Clip
from subclockd.score.voices.context import ClipSource
from subclockd.score.warnings.piece import file_warnings, pad_warnings, set_warnings
from subclockd.timebase.meter import TimeSignature

LIMIT_MIB = 1


@dataclass
class _Load:
    """What one load may read, and what it has read."""

    drafts: Mapping[Path, str]
    within: Path | None
    files: list[Path]
    earlier: Mapping[Path, LoadedPiece]
    notes: Notes = field(default_factory=Notes)
    pieces: dict[Path, LoadedPiece] = field(default_factory=dict)

    def allow(self, path: Path) -> Path:
        if self.within and not is_visible_in(self.within, path):
            raise InputError("that is outside the piece's folder, or hidden")
        self.files.append(path)
        self.notes.stamps[path] = stamp(path)
        return path


@dataclass
class _Neighbours:
    """Reads files by paths that are relative to the performance."""

    folder: Path
    load: _Load

    def find(self, name: str) -> Path:
        return self.load.allow(self.folder / name)

    def meter(self, path: str) -> dict[int, TimeSignature]:
        return read_meter(self.find(path), self.load.notes.warnings)

    def controller_names(self, path: str) -> ControllerNames:
        return read_controller_table(self.find(path))

    def clip(self, source: ClipSource) -> Clip:
        markers = self.find(source.markers) if source.markers else None
        path = self.find(source.clip)
        return read_clip(path, source.track, markers, source.quantize, self.load.notes.warnings)


def load_performance(
    path: Path,
    tried: list[Path] | None = None,
    drafts: Mapping[Path, str] | None = None,
    within: Path | None = None,
    earlier: Mapping[Path, LoadedPiece] | None = None,
) -> Loaded:
    """Read a piece or a set list. For a set, the performance is its first playable piece.

    Each file is added to `tried` before it is read, so that a failure can be watched. `drafts` are
    read in place of those files. With `within`, no hidden file or one outside it may be named.
    A piece of a set that is in `earlier`, and has not changed since, is not read again.
    """
    load = _Load(drafts or {}, within, [] if tried is None else tried, earlier or {})

    def build(table: Table, findings: Findings, neighbours: _Neighbours) -> Performance | None:
        spec = validate(table, PerformanceSpec, findings)
        if "setlist" in table:
            return _load_set(table, spec, findings, neighbours)
        performance = compile_performance(spec, neighbours, findings, table)
        for mistake in _unknown_pieces(spec, performance):
            findings.note(mistake)
        return replace(performance, file=str(path))

    performance = _load(load.allow(path), load, build)
    warnings = [*load.notes.warnings, *map(str, load.notes.located_warnings)]
    return Loaded(
        performance,
        path,
        load.files[1:],
        list(dict.fromkeys(warnings)),
        load.notes.located_warnings,
        load.notes.inputs,
        load.pieces,
    )


def _load(
    path: Path,
    load: _Load,
    build: Callable[[Table, Findings, _Neighbours], Performance | None],
) -> Performance:
    draft = load.drafts.get(path)
    text = read_text(path, LIMIT_MIB, "a performance file") if draft is None else draft
    neighbours = _Neighbours(path.parent, load)
    performance = checked(text, str(path), lambda table, found: build(table, found, neighbours))
    if not performance.set_list:
        load.notes.located_warnings += located(text, str(path), file_warnings(performance))
    elif performance.set_control:
        load.notes.located_warnings += located(
            text,
            str(path),
            chain(pad_warnings(performance.set_control), set_warnings(performance)),
        )
    control = performance.set_control if performance.set_list else performance.control
    load.notes.inputs |= _where_named(control, text, path) if control else {}
    return performance


def _where_named(control: ControlMap, text: str, path: Path) -> dict[str, str]:
    named = [each for each in reversed(control.mappings) if each.input]
    lines = key_lines(text) if named else {}
    found = {}
    for each in named:
        places = ((*each.where, "input"), ("control", "input"))
        if line := next((lines[place] for place in places if place in lines), None):
            found[each.input or ""] = f"line {line} of {path}"
    return found


def _unknown_pieces(spec: PerformanceSpec, performance: Performance) -> Iterator[Mistake]:
    for number, mapping in enumerate(spec.control.map, start=1):
        try:
            with reported_at(("control", "map", number, "piece")):
                if mapping.piece is not None:
                    performance.find_piece(str(mapping.piece))
        except Mistake as mistake:
            yield mistake


def _load_set(
    rack: Table, spec: PerformanceSpec, findings: Findings, neighbours: _Neighbours
) -> Performance | None:
    check_set_list(rack, findings)
    compile_keyboard(spec, compile_outputs(spec, findings, neighbours.controller_names), findings)
    paths = []
    for number, name in enumerate(spec.setlist or (), start=1):
        with findings.noting(), reported_at(("setlist", number), name):
            paths.append(neighbours.find(name))
    if findings.mistakes or findings.has_unread_lines:
        return None  # Otherwise each piece would be blamed for the list's own mistake.
    set_list, unusable = SetList(spec.title), list[list[Mistake]]()
    for number, (name, path) in enumerate(zip(spec.setlist or (), paths, strict=True), start=1):
        try:
            own = rack_as_seen_from(path.parent, rack, neighbours.folder)
            piece = _load_piece(path, own, spec, neighbours.load)
        except InputError as error:
            set_list.broken[name] = error.found if isinstance(error, Mistakes) else [str(error)]
        else:
            set_list.pieces.append(piece.performance.placed(PlaceInSet(number, name), set_list))
            unusable.append(piece.unusable)
    if not set_list.pieces:
        raise Mistakes([line for lines in set_list.broken.values() for line in lines])
    in_all = set.intersection(*({m.path[:3] for m in each} for each in unusable))
    useless = [each for each in unusable[0] if each.path[:3] in in_all]
    for mistake in (*useless, *_unknown_pieces(spec, set_list.pieces[0])):
        if set_list.broken:  # It may be meant for a piece that did not load.
            neighbours.load.notes.warnings.append(f"{mistake}; that mapping is left out")
        else:
            findings.note(mistake)
    return set_list.pieces[0]


def _load_piece(path: Path, rack: Table, spec: PerformanceSpec, load: _Load) -> LoadedPiece:
    """Load one piece of a set, or use it again if neither its files nor the rack have changed."""
    rack = {key: value for key, value in rack.items() if key not in ("setlist", "title")}
    piece = load.earlier.get(path)
    if piece and piece.rack == rack and path not in load.drafts and piece.is_current():
        load.files += list(piece.notes.stamps)[1:]
    else:
        own, refused = replace(load, notes=Notes({path: stamp(path)})), Findings()

        def build(table: Table, found: Findings, neighbours: _Neighbours) -> Performance:
            whole = validate(with_the_rack(table, rack, spec), PerformanceSpec, found)
            return compile_performance(whole, neighbours, found, table, (spec, refused))

        performance = replace(_load(path, own, build), file=str(path))
        piece = LoadedPiece(performance, rack, own.notes, refused.mistakes)
    load.notes.add(piece.notes)
    if path not in load.drafts:
        load.pieces[path] = piece
    return piece
