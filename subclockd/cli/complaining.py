"""One line on standard error. It imports little, so that `ctl` starts quickly."""

import sys

from subclockd.errors import plain


def complain(text: str) -> None:
    print(f"subclockd: {plain(text)}", file=sys.stderr)
