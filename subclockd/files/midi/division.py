"""A MIDI file's time division: ticks per quarter, or frames and ticks per frame."""

import re
from dataclasses import dataclass
from typing import Self

from subclockd.timebase.ticks import TICKS_PER_QUARTER

_FRAME_RATES = {24: 24.0, 25: 25.0, 29: 30000 / 1001, 30: 30.0}
_WRITTEN = re.compile(r"(?:smpte:(24|25|29|29\.97|30):)?([0-9]{1,5})")


@dataclass(frozen=True)
class Division:
    ticks: int = TICKS_PER_QUARTER  # ticks in a quarter note, or in a frame
    # The frames a second as the header has them, where 29 means 29.97.
    frames: int | None = None

    def __post_init__(self) -> None:
        if self.frames is not None and self.frames not in _FRAME_RATES:
            raise ValueError(f"the frame rate is {self.frames}; it must be 24, 25, 29 or 30")
        most, unit = (255, "frame") if self.frames else (32767, "quarter")
        if not 1 <= self.ticks <= most:
            raise ValueError(
                f"the division is {self.ticks} ticks per {unit}; it must be 1 to {most}"
            )

    @classmethod
    def parse(cls, text: str) -> Self:
        match = _WRITTEN.fullmatch(text.strip().lower())
        if not match:
            raise ValueError(
                "must be ticks per quarter, such as 480, or smpte:FPS:TICKS "
                "with FPS 24, 25, 29.97 or 30, such as smpte:25:40"
            )
        return cls(int(match[2]), int(match[1][:2]) if match[1] else None)

    @classmethod
    def from_header(cls, word: int) -> Self:
        return cls(word & 0xFF, 256 - (word >> 8)) if word & 0x8000 else cls(word)

    @property
    def signed_header(self) -> int:
        return self.ticks - 256 * (self.frames or 0)

    @property
    def ticks_per_second(self) -> float:
        """The ticks in a second, for a division in frames."""
        return self.ticks * _FRAME_RATES[self.frames or 0]

    def describe(self) -> dict[str, float]:
        if self.frames is None:
            return {"ppq": self.ticks}
        return {"fps": 29.97 if self.frames == 29 else self.frames, "ticks_per_frame": self.ticks}
