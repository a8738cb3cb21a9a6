"""What is installed as a service now. Looking changes nothing."""

import subprocess
from pathlib import Path

from subclockd.files.sharing import PIECES
from subclockd.setup import units

UNITS = Path("/etc/systemd/system")
PAGE = "subclockd-web.service"
PAGE_STATE = Path("/var/lib/subclockd-web")


def unit_of(name: str) -> str:
    return f"subclockd@{units.instance(name)}.service"


def piece_of(unit: str) -> Path:
    """Whether or not the file is still there."""
    instance = unit.removeprefix("subclockd@").removesuffix(".service")
    return PIECES / f"{units.unescaped(instance)}.toml"


def enabled_units() -> list[str]:
    return sorted(each.name for each in UNITS.glob("multi-user.target.wants/subclockd@*.service"))


def piece_of_the_page() -> Path | None:
    unit = UNITS / PAGE
    return units.piece_in_page(unit.read_text()) if unit.exists() else None


def state_of(unit: str) -> str:
    """Return a unit's state, in its own words if it is running and has any."""
    command = ["systemctl", "show", "--property=ActiveState,StatusText", "--", unit]
    shown = subprocess.run(command, capture_output=True, text=True, errors="replace").stdout
    facts = dict(line.partition("=")[::2] for line in shown.splitlines())
    if "ActiveState" not in facts:  # With no D-Bus, it answers only root.
        return "systemd did not say whether it is running; try with sudo"
    if facts["ActiveState"] != "active":
        return f"not running; see `journalctl -u '{unit}'`"
    return facts.get("StatusText") or "running"
