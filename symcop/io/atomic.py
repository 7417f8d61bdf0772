"""Writing files so that a reader, or a crash, never sees half of one."""

import os
import secrets
from pathlib import Path


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> Path:
    target = Path(path)
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {target}: the folder {target.parent} does not exist")
    if target.is_dir():
        raise IsADirectoryError(f"cannot write {target}: it is a folder; name a file")
    data = content.encode() if isinstance(content, str) else content
    if target.exists() and not target.is_file():  # a pipe or device must not be replaced
        target.write_bytes(data)
        return target
    real = target.resolve()
    temporary = real.with_name(f".{real.name}.{secrets.token_hex(6)}.tmp")
    try:
        with open(temporary, "wb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(temporary, real)
    finally:
        temporary.unlink(missing_ok=True)
    return target
