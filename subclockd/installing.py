"""How to get a missing program or library, on the system at hand."""

import shutil
import sys


def to_install(what: str, apt: str, brew: str | None = None) -> str:
    """Say how to install something here. `apt` and `brew` are its packages' names."""
    if sys.platform == "darwin" and brew:
        return f"run `brew install {brew}`"
    if sys.platform == "linux" and shutil.which("apt"):
        return f"run `sudo apt install {apt}`"
    return f"install {what}"


def to_compile() -> str:
    if sys.platform == "darwin":
        return "run `xcode-select --install`"
    if sys.platform == "win32":
        return "install Microsoft's C++ Build Tools"
    return to_install("a C++ compiler and ALSA's headers", "build-essential libasound2-dev")


def needs_extra(job: str, extra: str, error: Exception) -> str:
    command = f'pip install ".[{extra}]"'
    return f"{job} needs the {extra} extra ({error}); run `{command}` in subclockd's folder"
