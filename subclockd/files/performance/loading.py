"""Loads a performance file, with the clips and meters that it names."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

from subclockd.errors import InputError, Mistakes
from subclockd.files.midi.clips import read_clip
from subclockd.files.performance.checking import Table, checked, with_lines
from subclockd.files.performance.set_list import check_set_list, with_the_rack
from subclockd.files.text import read_text
from subclockd.files.timing import read_meter
from subclockd.score.compiler import compile_keyboard, compile_outputs, compile_performance
from subclockd.score.doubts import doubts, pad_doubts
from subclockd.score.model.file import PerformanceSpec
from subclockd.score.performance import Performance, Piece, SetList
from subclockd.score.validate import validate
from subclockd.score.voices.clip import Clip
from subclockd.score.voices.context import ClipSource
from subclockd.timebase.meter import TimeSignature

LIMIT_MIB = 1


@dataclass(frozen=True)
class Loaded:
    performance: Performance
    path: Path
    named_files: list[Path]
    warnings: list[str]

    @property
    def broken(self) -> list[list[str]]:
        """Why some pieces of a set cannot be played."""
        set_list = self.performance.set_list
        return list(set_list.broken.values()) if set_list else []

    @property
    def notices(self) -> list[str]:
        return [
            *self.warnings,
            *(f"{Mistakes(why)}; the set goes on without it" for why in self.broken),
        ]


@dataclass
class _Neighbours:
    """Reads files by paths that are relative to the performance."""

    folder: Path
    files: list[Path]
    warnings: list[str]
    _clips: dict[ClipSource, Clip] = field(default_factory=dict)

    def _find(self, name: str) -> Path:
        self.files.append(self.folder / name)
        return self.files[-1]

    def meter(self, path: str) -> dict[int, TimeSignature]:
        return read_meter(self._find(path), self.warnings)

    def clip(self, source: ClipSource) -> Clip:
        if source not in self._clips:  # a file with mistakes is compiled again and again
            self._clips[source] = self._read_clip(source)
        return self._clips[source]

    def _read_clip(self, source: ClipSource) -> Clip:
        markers = self._find(source.markers) if source.markers else None
        path = self._find(source.clip)
        return read_clip(path, source.track, markers, source.quantize, self.warnings)


def load_performance(path: Path, tried: list[Path] | None = None) -> Loaded:
    """Of a set list, the first piece that can be played.

    Each file is added to `tried` before it is read, so that a failure can be watched.
    """
    tried, warnings = [] if tried is None else tried, list[str]()

    def build(table: Table, neighbours: _Neighbours) -> Performance:
        spec = validate(table, PerformanceSpec)
        if spec.setlist is None:
            return compile_performance(spec, neighbours)
        return _load_set(table, spec, neighbours)

    performance = _load(path, tried, warnings, build)
    return Loaded(performance, path, tried[1:], list(dict.fromkeys(warnings)))


def _load(
    path: Path,
    tried: list[Path],
    warnings: list[str],
    build: Callable[[Table, _Neighbours], Performance],
) -> Performance:
    tried.append(path)
    text = read_text(path, LIMIT_MIB, "a performance file")
    neighbours = _Neighbours(path.parent, tried, warnings)
    performance = checked(text, str(path), lambda table: build(table, neighbours))
    if not performance.set_list:
        warnings += with_lines(text, str(path), list(doubts(performance)))
    elif performance.set_control:
        warnings += with_lines(
            text, str(path), list(pad_doubts(performance, performance.set_control))
        )
    return performance


def _load_set(rack: Table, spec: PerformanceSpec, neighbours: _Neighbours) -> Performance:
    check_set_list(rack)
    compile_keyboard(spec, compile_outputs(spec))  # so that the list is blamed for its own mistakes
    set_list, unusable = SetList(spec.title), list[dict[int, InputError]]()

    def build(table: Table, own: _Neighbours) -> Performance:
        piece, refused = (
            validate(with_the_rack(table, rack, spec), PerformanceSpec),
            dict[int, InputError](),
        )
        performance = compile_performance(piece, own, spec, refused)
        unusable.append(refused)
        return performance

    for number, name in enumerate(spec.setlist or (), start=1):
        try:
            piece = _load(neighbours.folder / name, neighbours.files, neighbours.warnings, build)
        except InputError as error:
            set_list.broken[name] = error.lines
        else:
            set_list.pieces.append(replace(piece, piece=Piece(number, name), set_list=set_list))
    if not set_list.pieces:
        raise Mistakes([line for lines in set_list.broken.values() for line in lines])
    for number, mistake in unusable[0].items():
        if all(number in each for each in unusable):
            if not set_list.broken:  # or it may be meant for a piece that did not load
                raise mistake
            neighbours.warnings.append(f"{mistake}; that mapping is left out")
    return set_list.pieces[0]
