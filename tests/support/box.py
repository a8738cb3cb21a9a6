"""A box whose card can lose its power, in the virtual machine.

All that installing writes to, but for the list of users, is on one ext4 image. A cut shuts that
file system down with no flush, so what comes back is only what had reached the disk.
"""

import fcntl
import os
import struct
from pathlib import Path

from tests.support.music import ROOT
from tests.support.processes import shell

USER = "player"
_FOLDERS = "/opt /etc/subclockd /etc/systemd/system /etc/sysusers.d /usr/local/bin /var/lib"
_SHUTDOWN, _NO_LOG_FLUSH = 0x8004587D, 2
_MOUNT = f"""
    mount -o loop /dev/shm/card.img /run/card
    for each in {_FOLDERS}; do
        mkdir -p $each /run/card$each
        [ $each != /etc/systemd/system ] || cp -Pn $each/*.service /run/card$each
        mount --bind /run/card$each $each
    done
"""
_UNMOUNT = f"""
    for each in {_FOLDERS}; do umount $each; done
    umount /run/card
"""
_UNITS = "$(systemctl list-units --plain --no-legend --all 'subclockd*' | cut -d' ' -f1)"


def as_user(script):
    Path("/tmp/script").write_text(f"umask 022; cd /tmp/home\n{script}")
    return shell(f"setpriv --reuid {USER} --regid {USER} --init-groups sh -e /tmp/script")


def sudo(script):
    return shell(f"cd /tmp/home; export SUDO_USER={USER}; {script}")


def set_up(program):
    """With a program that was built on the host, as if by an earlier `make install`."""
    shell(f"""
        id {USER} || useradd --no-create-home {USER}
        rm -rf /tmp/home; install -d -o {USER} /tmp/home; mkdir -p /run/card
        truncate -s 900M /dev/shm/card.img; mkfs.ext4 -qF /dev/shm/card.img
        {_MOUNT}
        cp -a '{ROOT}/{program}' /opt/subclockd
        sed -i '1c#!/opt/subclockd/bin/python' /opt/subclockd/bin/subclockd
        ln -s /opt/subclockd/bin/subclockd /usr/local/bin/
        sync
    """)


def _stop():
    shell(f"for each in {_UNITS}; do systemctl stop $each || true; done; systemctl reset-failed")


def tear_down():
    _stop()
    shell(f"{_UNMOUNT} rm /dev/shm/card.img; systemctl daemon-reload")


def cut_the_power(before_boot=lambda: None):
    """And boot again."""
    card = os.open("/run/card", os.O_RDONLY)
    fcntl.ioctl(card, _SHUTDOWN, struct.pack("I", _NO_LOG_FLUSH))
    os.close(card)
    before_boot()
    _stop()
    shell(f"""
        {_UNMOUNT} {_MOUNT}
        systemctl daemon-reload
        for each in $(ls /etc/systemd/system/multi-user.target.wants | grep subclockd); do
            systemctl start $each
        done
    """)
