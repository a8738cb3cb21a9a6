from argparse import Namespace

from subclockd.cli.terminal import chosen_piece, load, protect, require_picture
from subclockd.cli.wording import which_piece
from subclockd.errors import InputError
from subclockd.files.timing import kind_of
from subclockd.files.trace import read_trace
from subclockd.score.live.state import LiveState


def run(arguments: Namespace) -> None:
    path, output = arguments.file, arguments.output
    require_picture(output)
    kind = kind_of(path)
    if kind not in ("performance", "trace"):
        raise InputError(f"{path}: plot draws performances and traces; try `subclockd inspect`")
    if arguments.cable and kind == "trace":
        raise InputError(f"{path}: --cable draws a performance, and this is a trace")
    protect(output, path)
    from subclockd.cli.plots import cable, canvas, clock, performance

    with canvas.drawing(output) as figure:
        if kind == "trace":
            clock.draw(figure, read_trace(path), path)
        else:
            live_state = LiveState.opening(
                chosen_piece(load(path), arguments.piece), arguments.scene
            )
            piece = live_state.performance
            title = piece.title or path.name
            title = f"{title}: {which_piece(piece)}" if piece.piece else title
            if arguments.cable:
                cable.draw(figure, live_state, title)
            else:
                performance.draw(figure, live_state, title, arguments.bars)
