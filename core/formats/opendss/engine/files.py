"""Finds and reads a model's files. The engine sees only copies, and never a path of the user's."""

import codecs
import os
import re
from pathlib import Path

from core.formats import bounds
from core.model import InputError

MAX_FILES = 100_000  # read in all, repeats included


class ModelFiles:
    def __init__(self, home: Path) -> None:
        self.home = home
        self.outside: dict[str, None] = {}  # read from beyond the master's folder
        self.relocated: dict[str, None] = {}  # named by a path from another computer
        self.paths: dict[Path, None] = {}  # all that were read
        self.scripts: list[str] = []  # the text of those that hold commands
        self._reads = self._bytes = 0
        self._copies: dict[Path, str] = {}
        self._found: dict[tuple[str, Path], Path] = {}

    def find(self, name: str, folder: Path) -> Path | None:
        """The file or folder as Windows would find it, or else in the model's own folder."""
        if (name, folder) not in self._found:
            if (path := self._search(name, folder)) is None:
                return None
            if path.is_file() and not path.is_relative_to(self.home):
                self.outside[str(path)] = None
            self._found[name, folder] = path
        return self._found[name, folder]

    def read(self, path: Path) -> bytes:
        if path.exists() and not path.is_file() and not path.is_dir():
            raise InputError(f"{path} is not an ordinary file")
        data = bounds.read_bounded(path)
        self.paths[path] = None
        self._reads += 1
        self._bytes += len(data)
        if self._reads > MAX_FILES:
            raise InputError(f"the model reads more than the limit of {MAX_FILES:,} files")
        if self._bytes > bounds.MAX_UNPACKED_BYTES:
            most = bounds.MAX_UNPACKED_BYTES >> 20
            raise InputError(f"the model's files add up to more than the limit of {most} MB")
        return data

    def mention(self, *words: str) -> bool:
        """Whether any script has one of these words, which are in lower case."""
        return any(word in text for text in map(str.lower, self.scripts) for word in words)

    def staged(self, name: str, folder: Path, binary: bool = False) -> str:
        """Copies a data file into the scratch folder and returns its name there."""
        path = self.find(name, folder)
        if path is None:
            raise InputError(f'the file "{name}" was not found')
        if path not in self._copies:
            data = self.read(path)
            self._copies[path] = f"data{len(self._copies)}.txt"
            if not binary:
                data = decoded(data, path)[0].strip().encode() + b"\n"
            Path(self._copies[path]).write_bytes(data)
        return self._copies[path]

    def _search(self, name: str, folder: Path) -> Path | None:
        text = name.strip().replace("\\", "/")
        if found := _in_any_case(folder / text):
            return found
        if re.match(r"[A-Za-z]:|/", text):
            parts = [part for part in text.split("/")[1:] if part]
            for first in range(len(parts)):
                for start in (folder, self.home):
                    if found := _in_any_case(start.joinpath(*parts[first:])):
                        self.relocated[f"{name} → {found}"] = None
                        return found
        return None


def decoded(data: bytes, path: Path) -> tuple[str, str]:
    """The text, and the encoding in which a script must spell its names."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text, encoding = data.decode("utf-16", "replace"), "utf-8"
    else:
        try:
            text, encoding = data.decode("utf-8-sig"), "utf-8"
        except UnicodeDecodeError:
            try:
                text, encoding = data.decode("cp1252"), "cp1252"
            except UnicodeDecodeError:
                text, encoding = data.decode("latin-1"), "latin-1"
    start = text.rstrip("\0")[:4096]
    if start.count("\0") > len(start) / 20:  # a stray one is found in real models
        raise InputError(f"{path} is not a text file")
    return text.replace("\0", ""), encoding


def _in_any_case(path: Path) -> Path | None:
    path = Path(os.path.normpath(path))
    try:
        if path.exists():
            return path
        found = Path(path.anchor)
        for part in path.parts[1:]:
            if not (found / part).exists():
                part = min(p.name for p in found.iterdir() if p.name.casefold() == part.casefold())
            found /= part
    except OSError, ValueError:
        return None
    return found
