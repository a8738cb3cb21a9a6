"""The look that all plots share, and saving them."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from subclockd.cli.wording import shortened
from subclockd.errors import plain
from subclockd.files.disk import replacing

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
INK, FAINT = "#222222", "#d9d9d9"

_STYLE: Any = {
    "text.parse_math": False,  # A $ in a name is a dollar sign.
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "subclockd",
    "font.size": 9,
    "figure.constrained_layout.w_pad": 0.12,
    "figure.constrained_layout.h_pad": 0.08,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
}


def colour(number: int) -> str:
    return _COLOURS[number % len(_COLOURS)]


def label(text: str, longest: int = 24) -> str:
    return shortened(plain(text), longest)


@contextmanager
def drawing(output: Path) -> Iterator[Figure]:
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # An SVG viewer has its own fonts.
        figure = Figure(layout="constrained")
        yield figure
        kind = output.suffix.lower()[1:]
        with replacing(output) as file:
            metadata = {"Date": None} if kind == "svg" else None
            figure.savefig(file, format=kind, dpi=130, metadata=metadata)
