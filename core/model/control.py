"""How long work reports progress and learns that it should stop."""

import threading
from collections.abc import Callable


class Control:
    """`on_progress` gets a fraction from 0 to 1 and a few words. `cancel` is thread-safe."""

    def __init__(self, on_progress: Callable[[float, str], None] | None = None) -> None:
        self._on_progress = on_progress
        self._cancelled = threading.Event()

    def cancel(self) -> None:
        self._cancelled.set()

    @property
    def cancelled(self) -> bool:
        return self._cancelled.is_set()

    def report(self, fraction: float, text: str) -> None:
        if self._on_progress:
            self._on_progress(fraction, text)
