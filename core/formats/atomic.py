"""Writes a file whole or not at all."""

import contextlib
import errno
import os
import shutil
import uuid
from pathlib import Path

from core.model import InputError

_CAUSES = {
    errno.ENOSPC: "the disk is full",
    errno.EACCES: "the file or its folder is read-only, or another program has the file open",
    errno.EROFS: "the disk is read-only",
    errno.ENOENT: "its folder does not exist",
    errno.EISDIR: "that is a folder",
}


def write_atomically(path: Path, data: bytes) -> None:
    """A failure or a crash part-way leaves the old file as it was."""
    target = Path(os.path.realpath(path))  # write through a link instead of replacing it
    draft = target.parent / f".rephase-{uuid.uuid4().hex[:12]}.tmp"
    try:
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, "read-only")
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            with contextlib.suppress(OSError):  # some network drives have no modes
                shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        cause = _CAUSES.get(error.errno or 0, error.strerror or str(error))
        raise InputError(f"{path} could not be written: {cause}") from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
