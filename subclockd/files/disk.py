"""Reading files and pipes, and replacing files whole or not at all."""

import os
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from subclockd.errors import InputError, UserError

MIB = 2**20
_MOST_LINKS = 40

# A pipe can be read only once, so what has come out of each is kept, with the pipe itself.
_spools: dict[tuple[Path, int], tuple[IO[bytes], IO[bytes]]] = {}


def pieces(path: Path, limit_mib: int, kind: str) -> Iterator[bytes]:
    """A file from its start. That holds for a pipe too, however often it is asked for."""
    try:
        found, read = path.stat(), 0
        too_big = found.st_size > limit_mib * MIB
        for piece in (
            () if too_big else _file(path) if path.is_file() else _pipe(path, found.st_ino)
        ):
            if too_big := (read := read + len(piece)) > limit_mib * MIB:
                break
            yield piece
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read: {reason}") from None
    if too_big:
        raise InputError(f"{path}: too big; the limit for {kind} is {limit_mib} MiB")


def _file(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while piece := file.read(MIB):
            yield piece


def _pipe(path: Path, inode: int) -> Iterator[bytes]:
    if (path, inode) not in _spools:
        _spools[path, inode] = path.open("rb"), tempfile.TemporaryFile()  # noqa: SIM115
    (pipe, spool), at = _spools[path, inode], 0
    while True:
        spool.seek(at)
        if not (piece := spool.read(MIB)):
            if pipe.closed or not (piece := pipe.read(MIB)):
                pipe.close()
                return
            spool.write(piece)
        at += len(piece)
        yield piece


def read_start(path: Path) -> bytes:
    return next(pieces(path, 2**40, "a file"), b"")[:65536]


def read_bytes(path: Path, limit_mib: int, kind: str) -> bytes:
    return b"".join(pieces(path, limit_mib, kind))


def own_descriptor(path: Path) -> int | None:
    """The open file that a name such as /dev/stdout stands for."""
    for _ in range(_MOST_LINKS):
        folder = os.path.realpath(path.parent)
        if folder in ("/dev/fd", f"/proc/{os.getpid()}/fd") and path.name.isdecimal():
            return int(path.name)
        if not path.is_symlink():
            break
        path = Path(folder, os.readlink(path))
    return None


def is_shared(folder: Path) -> bool:
    """What is in it is for its whole group to edit, as the service's pieces are."""
    return ~folder.stat().st_mode & (stat.S_ISGID | stat.S_IWGRP) == 0


def is_stream(path: Path) -> bool:
    return own_descriptor(path) is not None or (path.exists() and not path.is_file())


def open_stream(path: Path, buffering: int = -1) -> IO[bytes]:
    """Opening /dev/stdout anew would empty a file that the shell is adding to."""
    descriptor = own_descriptor(path)
    return open(path if descriptor is None else os.dup(descriptor), "wb", buffering)


@contextmanager
def replacing(path: Path, durable: bool = False) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once it is complete.

    A `durable` one is on the disk by then, so that a power cut leaves one version or the other.
    """
    target = Path(os.path.realpath(path))
    draft = None if is_stream(path) else target.with_name(f".subclockd-{os.getpid()}.part")
    try:
        with draft.open("wb") if draft else open_stream(path) as file:
            yield file
            if draft and durable:
                file.flush()
                os.fsync(file.fileno())
        if draft:
            if target.exists():
                draft.chmod(
                    (was := target.stat()).st_mode | stat.S_IWGRP * is_shared(target.parent)
                )
                for owner in (was.st_uid, -1):  # only root can keep both
                    with suppress(OSError, AttributeError):
                        os.chown(draft, owner, was.st_gid)
            draft.replace(target)
    except OSError as error:
        mistaken = isinstance(error, FileNotFoundError | IsADirectoryError | NotADirectoryError)
        failure = InputError if mistaken else UserError
        raise failure(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        if draft and os.path.lexists(draft):
            draft.unlink()
