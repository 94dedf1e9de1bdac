"""The files opened or saved most recently."""

from pathlib import Path

from gui.dialogs import app_settings

KEPT = 8


def recent_files() -> list[Path]:
    """Newest first. They are not checked: a network drive that is away would hold the window up."""
    stored = app_settings().value("recent") or []
    # Qt reads a list of one back as its only entry.
    return [Path(name) for name in (stored if isinstance(stored, list) else [str(stored)])]


def remember(path: Path) -> None:
    _store([path, *(other for other in recent_files() if other != path)][:KEPT])


def forget(path: Path | None = None) -> None:
    """With no path, forgets them all."""
    _store([other for other in recent_files() if path not in (None, other)])


def _store(paths: list[Path]) -> None:
    app_settings().setValue("recent", [str(path) for path in paths])
