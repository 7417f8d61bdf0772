"""Writing files so that a reader, or a crash, never sees half of one."""

import contextlib
import os
import secrets
import shutil
import stat
from pathlib import Path

PRIVATE_MODE = 0o600
USUAL_MODE = 0o666
"""What `open` asks for by default. The user's umask then narrows it."""
KEPT_OF_NAME = 40
"""A temporary file's name takes so many characters of the real one, and so stays within any file system's limit."""
RANDOM_BYTES = 6
"""These keep apart the temporary files of processes that write the same file at once."""
UNCHANGED = -1
"""For `os.chown`."""


def is_stream(path: Path) -> bool:
    """Whether this is a pipe, a device or an open descriptor. Those are written to, and must not be replaced."""
    descriptor = os.path.abspath(path).startswith(("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/"))
    return descriptor or (path.exists() and not path.is_file() and not path.is_dir())


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise now what writing would raise after the work."""
    target = Path(path)
    if target.is_dir() or os.fspath(path).endswith(("/", os.sep)):
        raise IsADirectoryError(f"{path} cannot be written: it is a folder; name a file")
    if is_stream(target):
        return
    folder = Path(os.path.realpath(target)).parent
    if not folder.is_dir():
        raise FileNotFoundError(f"{path} cannot be written: the folder {folder} does not exist")
    if not os.access(folder, os.W_OK) or (target.exists() and not os.access(target, os.W_OK)):
        raise PermissionError(f"{path} cannot be written: it or its folder is read-only; name another file")


def _inherit_access(old: Path, new: Path) -> None:
    """Copies the owner, group, mode and access list. A file system without them refuses, which is harmless."""
    before = old.stat()
    if hasattr(os, "chown"):
        # A user may be allowed to set the group but not the owner, so each is tried alone.
        with contextlib.suppress(OSError):
            os.chown(new, UNCHANGED, before.st_gid)
        with contextlib.suppress(OSError):
            os.chown(new, before.st_uid, UNCHANGED)
    with contextlib.suppress(OSError):
        shutil.copystat(old, new)
        os.utime(new)
        if new.stat().st_gid != before.st_gid:  # what one group was allowed must not pass to another
            new.chmod(stat.S_IMODE(before.st_mode) & ~stat.S_IRWXG)


def _replace(real: Path, data: bytes) -> None:
    """Writes a temporary file beside the real one, and renames it. A rename happens whole or not at all."""
    temporary = real.with_name(f".{real.name[:KEPT_OF_NAME]}.{secrets.token_hex(RANDOM_BYTES)}.tmp")
    exists = real.exists()
    # The old file may be private, so the new one is private until it has the old one's permissions.
    mode = PRIVATE_MODE if exists else USUAL_MODE
    try:
        with open(temporary, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if exists:
            _inherit_access(real, temporary)
        os.replace(temporary, real)
    finally:
        temporary.unlink(missing_ok=True)


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> Path:
    """Text is written as UTF-8. A file that is replaced keeps its permissions, and a link keeps pointing at it."""
    check_writable(path)
    target = Path(path)
    data = content.encode() if isinstance(content, str) else content
    try:
        if is_stream(target):
            with open(target, "ab") as stream:
                stream.write(data)
        else:
            _replace(Path(os.path.realpath(target)), data)
    except OSError as error:  # its own message would name the temporary file, or none
        raise type(error)(error.errno, error.strerror or str(error), str(target)) from None
    return target
