"""Other processes of this same installation."""

import os
import subprocess
import sys
from typing import Any


def python_child(module: str, *arguments: str, **options: Any) -> "subprocess.Popen[bytes]":
    """Start a module in another Python process. Its standard output is piped to us by default."""
    options.setdefault("stdin", subprocess.DEVNULL)
    options.setdefault("stdout", subprocess.PIPE)
    # Ctrl-C is for the parent to handle, and closing its window must not end the child.
    if sys.platform == "win32":
        options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, *arguments],
        start_new_session=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        **options,
    )
