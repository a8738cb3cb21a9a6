"""Loads a performance file, with the clips and meters that it names."""

from dataclasses import dataclass, field
from pathlib import Path

from subclockd.errors import InputError
from subclockd.files.clips import read_clip
from subclockd.files.text import read_text
from subclockd.files.timing import read_meter
from subclockd.files.toml import parse_toml
from subclockd.score.clip import Clip
from subclockd.score.compiler import compile_performance
from subclockd.score.model import PerformanceSpec
from subclockd.score.performance import Performance
from subclockd.score.validate import validate
from subclockd.score.voice_builder import ClipSource
from subclockd.timebase.meter import TimeSignature

LIMIT_MIB = 1


@dataclass(frozen=True)
class Loaded:
    performance: Performance
    path: Path
    named_files: list[Path]
    warnings: list[str]


@dataclass
class _Neighbours:
    """Reads files by paths that are relative to the performance."""

    folder: Path
    files: list[Path]
    warnings: list[str] = field(default_factory=list)

    def _find(self, name: str) -> Path:
        self.files.append(self.folder / name)
        return self.files[-1]

    def meter(self, path: str) -> dict[int, TimeSignature]:
        return read_meter(self._find(path), self.warnings)

    def clip(self, source: ClipSource) -> Clip:
        markers = self._find(source.markers) if source.markers else None
        path = self._find(source.clip)
        return read_clip(path, source.track, markers, source.quantize, self.warnings)


def load_performance(path: Path, tried: list[Path] | None = None) -> Loaded:
    """Each file is added to `tried` before it is read, so that a failure can be watched."""
    tried = [] if tried is None else tried
    tried.append(path)
    text = read_text(path, LIMIT_MIB, "a performance file")
    neighbours = _Neighbours(path.parent, tried)
    try:
        performance = compile_performance(validate(parse_toml(text), PerformanceSpec), neighbours)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Loaded(performance, path, tried[1:], list(dict.fromkeys(neighbours.warnings)))
