"""What arm-vm checks after `make install`: playing, hot-plug and a crash; then, after a reboot."""

import json
import os
import shutil
import signal
import sys
from contextlib import closing
from pathlib import Path

sys.path.append(str(Path(__file__).parents[2]))  # last, so that the installed package is the one

from tests.support.alsa_rig import Rig
from tests.support.clocks import p99, steady, step_errors
from tests.support.music import SEVEN, WIRED
from tests.support.processes import shell, wait_for

PIECE, DONE = Path("/etc/subclockd/live.toml"), Path("/var/installed")
AS_PI = "setpriv --reuid pi --regid users --init-groups "


def show(name):
    return shell(f"systemctl show --value -p {name} subclockd@live").strip()


def is_connected():
    return "waiting" not in show("StatusText") and show("ActiveState") == "active"


def seven(rig, origin, master, since=0.0):
    errors = step_errors(rig.notes(since), origin, master, 7)
    assert all(len(each) == 1 for each in errors.values()) and len(errors) >= 7
    return 1000 * p99([each[0] for each in errors.values()])


def first_boot():
    assert not shutil.which("cc") and "Five against four" in PIECE.read_text()
    Path("/tmp/piece").write_text(WIRED + SEVEN + 'grid = "exact"\n')
    shell(AS_PI + f"sh -c 'cat /tmp/piece > {PIECE}'")
    for _ in range(2):
        wait_for(lambda: "waiting for Rig" in show("StatusText"))
        with closing(Rig()):
            wait_for(is_connected)
    wait_for(lambda: not is_connected())
    with closing(Rig()) as rig:
        wait_for(is_connected)
        master = steady(24, jitter=1e-3, seed=1)
        origin = rig.play(master.trace())
        rig.sleep_until(origin + master.times[16 * 96] - 0.1)
        pages = int(Path(f"/proc/{show('MainPID')}/statm").read_text().split()[1])
        print(f"p99 {seven(rig, origin, master):.2f} ms, {pages * 4096 / 1e6:.0f} MB resident")
        os.kill(int(show("MainPID")), signal.SIGKILL)
        since = rig.now() + 0.1
        wait_for(lambda: len(rig.notes(since)) > 7)
        assert seven(rig, origin, master, since) < 1.5
        print(f"in phase {rig.notes(since)[0] - since + 0.1:.1f} s after a crash")
    assert json.loads(shell(AS_PI + "subclockd status --json"))["backend"] == "alsa"
    DONE.touch()
    with DONE.open() as marker:  # Only this is flushed, so the install must have seen to its own.
        os.fsync(marker.fileno())


def second_boot():
    print(f"ready {int(show('ActiveEnterTimestampMonotonic')) / 1e6:.1f} s after the kernel began")
    with closing(Rig()) as rig:
        wait_for(is_connected)
        rig.play(steady(2).trace())
        wait_for(lambda: len(rig.notes()) > 7)


second_boot() if DONE.exists() else first_boot()
print("passed")
