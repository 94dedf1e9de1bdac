"""Project files for recovery, made by encoding only the elements that changed since the last."""

import json
from dataclasses import replace

from core.formats.project_file import project_bytes
from core.formats.records import to_plain
from core.model.pacing import paced
from core.project import Project

_encode = json.JSONEncoder(ensure_ascii=False).encode
LONG_LISTS = ("buses", "sections", "loads")


class Snapshots:
    """Encoding a large feeder whole after every edit would slow the next edit down."""

    def __init__(self) -> None:
        # By id. Each entry holds its element, so that the id cannot pass to another.
        self._lines: dict[int, tuple[object, str]] = {}

    def bytes_of(self, project: Project) -> bytes:
        feeder, known = project.feeder, self._lines
        bare = replace(feeder, buses=(), sections=(), loads=())
        outer = json.loads(project_bytes(replace(project, feeder=bare)))
        inner = {key: _encode(value) for key, value in outer.pop("feeder").items()}
        lines: dict[int, tuple[object, str]] = {}
        for key in LONG_LISTS:
            entries = [
                known.get(id(element)) or (element, _encode(to_plain(element, brief=True)))
                for element in paced(getattr(feeder, key))
            ]
            lines |= {id(entry[0]): entry for entry in entries}
            inner[key] = "[" + ",\n".join(line for _, line in entries) + "]"
        self._lines = lines
        parts = {key: _encode(value) for key, value in outer.items()}
        return _object(parts | {"feeder": _object(inner)}).encode(errors="replace")


def _object(encoded: dict[str, str]) -> str:
    return "{" + ",\n".join(f'"{key}": {value}' for key, value in encoded.items()) + "}"
