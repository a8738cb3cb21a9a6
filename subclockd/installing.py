"""How to get a missing program or library, on the system at hand."""

import re
import shlex
import shutil
import sys
from pathlib import Path

SERVICE_HOME = Path("/opt/subclockd")
_OPTIONAL = re.compile(r"""([\w.-]+).*extra == ["'](\w+)""")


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


def to_add(extra: str, prefix: Path = Path(sys.prefix)) -> str:
    """Say how to add an extra, in the way that subclockd was installed at this prefix."""
    where = " in subclockd's folder"
    if (prefix / "pipx_metadata.json").exists():
        return f"run `pipx inject subclockd {' '.join(_packages_of(extra))}`"
    if (prefix / "uv-receipt.toml").exists():  # uv keeps only the extras that are named.
        extras = ",".join(sorted({extra, *_installed_extras()}))
        return f'run `uv tool install --force ".[{extras}]"`{where}'
    if prefix.is_relative_to(SERVICE_HOME):
        return f"run `sudo {prefix}/bin/python -m pip install {' '.join(_packages_of(extra))}`"
    is_uvs = "\nuv = " in "".join(each.read_text() for each in prefix.glob("pyvenv.cfg"))
    python = shlex.quote(Path(sys.executable).as_posix())
    installer = f"uv pip install --python {python}" if is_uvs else f"{python} -m pip install"
    return f'run `{installer} ".[{extra}]"`{where}'


def _requirements() -> list[tuple[str, str]]:
    """Return each optional package, with the extra that has it."""
    from importlib.metadata import requires

    found = (_OPTIONAL.match(each) for each in requires("subclockd") or ())
    return [(each[1], each[2]) for each in found if each]


def _packages_of(extra: str) -> list[str]:
    return [package for package, own in _requirements() if own == extra]


def _installed_extras() -> set[str]:
    from importlib.metadata import distributions

    installed = {each.name.casefold() for each in distributions()}
    lacking = {extra for package, extra in _requirements() if package.casefold() not in installed}
    return {extra for _, extra in _requirements()} - lacking


def needs_extra(job: str, extra: str, error: Exception | None = None) -> str:
    return f"{job} needs the {extra} extra{f' ({error})' if error else ''}; {to_add(extra)}"
