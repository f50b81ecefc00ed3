"""Changes to files and folders that happen whole or not at all."""

import ctypes
import errno
import os
import shutil
import sys
import time
import uuid
from pathlib import Path

_HERE, _EXCHANGE = -100, 2  # AT_FDCWD; RENAME_EXCHANGE on Linux and RENAME_SWAP on macOS
_UNSUPPORTED = (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP)
_READER_SECONDS = 60 if sys.platform == "win32" else 0
"""Windows refuses to rename a file that is open, or its folder, so a rename there waits for the reader."""


def _rename(source: Path, target: Path) -> None:
    deadline = time.monotonic() + _READER_SECONDS
    while True:
        try:
            return os.replace(source, target)
        except PermissionError as error:
            if time.monotonic() >= deadline:
                message = "can't be replaced. Close any program that has it open, and check that you may write there"
                raise PermissionError(f"{source} or {target} {message}.") from error
        time.sleep(0.1)


def write_durably(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def replace_file(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        write_durably(draft, content)
        _rename(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def replace_folder(draft: Path, target: Path) -> None:
    """Put `draft` in the place of `target`. One writer at a time; after a crash, call `recover_folder`."""
    target.parent.mkdir(parents=True, exist_ok=True)
    _sync(draft)
    if not target.exists():
        _rename(draft, target)
    elif not _exchange(draft, target):
        _rename(target, _set_aside(draft))
        _rename(draft, target)
    _sync(target.parent)
    recover_folder(draft, target)


def recover_folder(draft: Path, target: Path) -> None:
    """Clear away what a replacement left, and undo it if it stopped between its two renames."""
    old = _set_aside(draft)
    if old.exists() and not target.exists():
        _rename(old, target)
    for leftover in (old, draft):
        shutil.rmtree(leftover, ignore_errors=True)


def _set_aside(draft: Path) -> Path:
    return draft.with_name(f"{draft.name}.old")


def _exchange(one: Path, other: Path) -> bool:
    """Swap two folders in one system call. False where there is none, as on Windows and NFS."""
    if sys.platform == "win32":
        return False
    libc = ctypes.CDLL(None, use_errno=True)
    if hasattr(libc, "renameat2"):
        failed = libc.renameat2(_HERE, bytes(one), _HERE, bytes(other), _EXCHANGE)
    elif hasattr(libc, "renamex_np"):
        failed = libc.renamex_np(bytes(one), bytes(other), _EXCHANGE)
    else:
        return False
    if failed and (code := ctypes.get_errno()) not in _UNSUPPORTED:
        raise OSError(code, os.strerror(code), str(other))
    return not failed


def _sync(folder: Path) -> None:
    if sys.platform != "win32":
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
