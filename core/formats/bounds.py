"""How much Rephase reads, set well above real use, so that a wrong file is refused quickly."""

from pathlib import Path

from core.model import InputError

MAX_FILE_BYTES = 200 * 2**20
MAX_UNPACKED_BYTES = 1024 * 2**20
MAX_BUSES = 500_000
MAX_PERIODS = 96
MAX_NESTING = 32


def read_bounded(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder, not a file")
        with path.open("rb") as file:
            data = b"" if path.stat().st_size > MAX_FILE_BYTES else file.read(MAX_FILE_BYTES + 1)
        if max(len(data), path.stat().st_size) > MAX_FILE_BYTES:
            raise InputError(f"{path} is larger than the limit of {MAX_FILE_BYTES >> 20} MB")
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file") from None
    except OSError as error:
        raise InputError(f"{path} could not be read: {error.strerror or error}") from error
    return data


def require_within(path: Path | str, count: int, most: int, things: str) -> None:
    if count > most:
        raise InputError(f"{path} has {count:,} {things}; the limit is {most:,}")
