"""Reading files and pipes, and replacing files whole or not at all."""

import errno
import os
import shlex
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from subclockd.errors import InputError, UserError
from subclockd.files.sharing import is_shared, open_to_the_group

MIB = 2**20
_MOST_LINKS = 40
Stamp = tuple[int, ...] | None

# A pipe can be read only once, so what has come out of each is kept, with the pipe itself.
_spools: dict[tuple[Path, int], tuple[IO[bytes], IO[bytes]]] = {}


def pieces(path: Path, limit_mib: int, kind: str) -> Iterator[bytes]:
    """Yield a file's bytes from its start, in pieces. Even a pipe can be read more than once."""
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
        reason = why_not(error, path) if isinstance(error, OSError) else error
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


def stamp(path: Path) -> Stamp:
    """Return a value that changes whenever the file is saved.

    It is None if there is no such file.
    """
    try:
        found = os.stat(path)
    except (OSError, ValueError):
        return None
    return found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns


def is_visible_in(folder: Path, path: Path) -> bool:
    """Whether a path is in a folder and not hidden, both as it is named and where it leads."""
    return all(
        whole.is_relative_to(top) and not any(n[0] == "." for n in whole.relative_to(top).parts)
        for top, whole in (
            (Path(os.path.abspath(folder)), Path(os.path.abspath(path))),
            (folder.resolve(), path.resolve()),
        )
    )


def read_start(path: Path) -> bytes:
    return next(pieces(path, 2**40, "a file"), b"")[:65536]


def read_bytes(path: Path, limit_mib: int, kind: str) -> bytes:
    return b"".join(pieces(path, limit_mib, kind))


def own_descriptor(path: Path) -> int | None:
    """Return the open file that a name such as /dev/stdout stands for."""
    for _ in range(_MOST_LINKS):
        folder = os.path.realpath(path.parent)
        if folder in ("/dev/fd", f"/proc/{os.getpid()}/fd") and path.name.isdecimal():
            return int(path.name)
        if not path.is_symlink():
            break
        path = Path(folder, os.readlink(path))
    return None


def is_stream(path: Path) -> bool:
    return own_descriptor(path) is not None or (path.exists() and not path.is_file())


def open_stream(path: Path, buffering: int = -1) -> IO[bytes]:
    """Open a stream to write to. /dev/stdout is not opened anew, as that would empty a file that
    the shell is adding to.
    """
    descriptor = own_descriptor(path)
    return open(path if descriptor is None else os.dup(descriptor), "wb", buffering)


@contextmanager
def replacing(path: Path, durable: bool = False, like: Path | None = None) -> Iterator[IO[bytes]]:
    """Open a file that takes the place of `path` only once it is complete.

    A `durable` one is on the disk by then, name and all, so that it outlasts a power cut. It has
    the permissions of the file that it replaces, or that it is `like`, before it has any content.
    """
    target = Path(os.path.realpath(path))
    draft = None if is_stream(path) else target.with_name(f".subclockd-{os.getpid()}.part")
    if draft:
        open_to_the_group(target.parent)
    try:
        with draft.open("wb") if draft else open_stream(path) as file:
            if draft:
                _pass_on_permissions(like or target, draft)
            yield file
            if draft and durable:
                file.flush()
                os.fsync(file.fileno())
        if draft:
            draft.replace(target)
            if durable:
                sync_folder(target.parent)
    except OSError as error:
        mistaken = isinstance(error, FileNotFoundError | IsADirectoryError | NotADirectoryError)
        failure = InputError if mistaken else UserError
        raise failure(f"{path}: cannot be written: {why_not(error, path)}") from None
    finally:
        if draft and os.path.lexists(draft):
            draft.unlink()


def _pass_on_permissions(target: Path, draft: Path) -> None:
    """Give a new file the old one's permissions. In a shared folder, the group can write it too."""
    shared = stat.S_IRGRP | stat.S_IWGRP if is_shared(draft.parent) else 0
    if not target.exists():
        draft.chmod(draft.stat().st_mode | shared)
        return
    draft.chmod((was := target.stat()).st_mode | shared)
    for owner in (was.st_uid, -1):  # Only root can keep both.
        with suppress(OSError, AttributeError):
            os.chown(draft, owner, -1 if shared else was.st_gid)


def sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows cannot open one, and some file systems refuse
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def make_folder(folder: Path) -> None:
    """Make a folder and its parents. One in a shared folder is shared too, whatever the umask."""
    if not folder.is_dir():
        make_folder(folder.parent)
        open_to_the_group(folder.parent)
        folder.mkdir()
        if is_shared(folder.parent):
            with suppress(OSError):  # A service may not set that bit, but then it is inherited.
                folder.chmod(folder.stat().st_mode | stat.S_IRWXG)
        sync_folder(folder.parent)


def write_durably(path: Path, content: bytes, like: Path | None = None) -> None:
    with replacing(path, durable=True, like=like) as file:
        file.write(content)
    check_written(path, content)


def check_written(path: Path, content: bytes) -> None:
    if path.read_bytes() != content:
        raise UserError(f"{path}: it does not read back as it was written; check the disk")


def why_not(error: OSError, path: Path) -> str:
    """Explain why a write failed, with the command that mends it if there is one."""
    if error.errno == errno.EROFS:
        return "the disk is read-only"
    if not isinstance(error, PermissionError):
        return error.strerror or str(error)
    return f"there is no permission for that; {permission_fix(path)}"


def permission_fix(path: Path) -> str:
    places = [
        each for each in path.absolute().parents if os.access(each, os.X_OK) and each.is_dir()
    ]
    if shared := [each for each in places if is_shared(each)]:
        folder, group = shlex.quote(str(shared[-1])), shared[-1].group()
        return f"run `sudo chgrp -R {group} {folder} && sudo chmod -R g+rwX {folder}`"
    folder = shlex.quote(str(path.absolute().parent))
    return f"if the folder is yours, run `sudo chown -R $USER {folder} && chmod -R u+rwX {folder}`"


def lasting_warning(path: Path) -> str | None:
    """Return a warning if writes go only to memory, as in a Raspberry Pi's read-only mode."""
    try:
        mounts = [line.split() for line in Path("/proc/self/mounts").read_text().splitlines()]
    except OSError:
        return None
    if not _is_in_memory(path.resolve(), mounts):
        return None
    return f"{path.name} will be lost at power-off, as this system keeps its changes in memory"


def _is_in_memory(path: Path, mounts: list[list[str]]) -> bool:
    holders = (
        each for each in reversed(mounts) if path.is_relative_to(each[1].replace("\\040", " "))
    )
    if not (mount := max(holders, key=lambda each: len(each[1]), default=None)):
        return False
    source, _, kind, options = mount[:4]
    if kind != "overlay":
        return kind in ("tmpfs", "ramfs")
    upper = next((o.partition("=")[2] for o in options.split(",") if o.startswith("upperdir=")), "")
    others = [each for each in mounts if each[2] != "overlay"]
    # The Pi's own overlay is named so, and its upper layer is out of sight.
    return (
        source == "overlayroot" or upper.startswith("/upper/") or _is_in_memory(Path(upper), others)
    )
