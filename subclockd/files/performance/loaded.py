"""What a load gives, and how the pieces of a set are used again by the next one."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from subclockd.errors import Mistakes
from subclockd.files.disk import Stamp, stamp
from subclockd.files.performance.checking import LocatedMistake, Table
from subclockd.score.checking.mistakes import Mistake
from subclockd.score.performance import Performance


@dataclass
class Notes:
    """What reading some files turned up, besides their music."""

    # Each stamp was taken before its file was read.
    stamps: dict[Path, Stamp] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    located_warnings: list[LocatedMistake] = field(default_factory=list)
    inputs: dict[str, str] = field(default_factory=dict)  # where each mapping's input is named

    def add(self, other: "Notes") -> None:
        self.stamps |= other.stamps
        self.warnings += other.warnings
        self.located_warnings += other.located_warnings
        self.inputs |= other.inputs


@dataclass(frozen=True)
class LoadedPiece:
    """One piece of a set, as it was read."""

    performance: Performance
    rack: Table  # the tables that the set list gave the piece
    notes: Notes
    unusable: list[Mistake]  # the set list's mappings that do not fit it

    def is_current(self) -> bool:
        return all(stamp(path) == was for path, was in self.notes.stamps.items())

    def hollow(self) -> "LoadedPiece":
        """Return a stand-in without the music, which is all that another process needs to check a
        set.
        """
        piece = self.performance
        context = replace(piece.context, clips={}, shared=type(piece.context.shared)())
        return replace(self, performance=replace(piece, scenes={}, fills={}, context=context))


@dataclass(frozen=True)
class Loaded:
    performance: Performance
    path: Path
    named_files: list[Path]
    warnings: list[str]
    # the warnings that have a line
    located_warnings: list[LocatedMistake] = field(default_factory=list)
    inputs: dict[str, str] = field(default_factory=dict)  # where each mapping's input is named
    pieces: dict[Path, LoadedPiece] = field(default_factory=dict)

    @property
    def broken(self) -> list[list[object]]:
        """Why some pieces of a set cannot be played."""
        set_list = self.performance.set_list
        return list(set_list.broken.values()) if set_list else []

    @property
    def left_out(self) -> list[str]:
        return [f"{Mistakes(why)}; the set goes on without it" for why in self.broken]

    @property
    def notices(self) -> list[str]:
        return [*self.warnings, *self.left_out]

    def stand_ins(self) -> dict[Path, LoadedPiece]:
        """Return the pieces for a load in another process, which then reads only those that
        changed.
        """
        return {path: piece.hollow() for path, piece in self.pieces.items()}

    def filled_from(self, earlier: Mapping[Path, LoadedPiece]) -> "Loaded":
        """Put the music back into each piece that was only a stand-in."""
        pieces = {p: e if e.performance.scenes else earlier[p] for p, e in self.pieces.items()}
        if not (set_list := self.performance.set_list):
            return self
        set_list.pieces[:] = [
            pieces[Path(each.file)].performance.placed(each.piece, set_list)
            for each in set_list.pieces
        ]
        return replace(self, performance=set_list.pieces[0], pieces=pieces)
