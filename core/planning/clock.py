"""Tells a search when to stop, and remembers why it did."""

import time

from core.model.control import Control


class Clock:
    def __init__(self, control: Control, seconds: float, silent: bool = False) -> None:
        self._silent = silent
        self.control = control
        self.stopped = ""
        self._started_s = time.monotonic()
        self._limit_s = seconds
        self._deadline_s = self._started_s + seconds
        self._span = 0.0, 0.0
        self.reserve_s = 0.0

    def stage(self, time_share: float, progress_to: float) -> None:
        """The next stage gets this share of the time left, and the progress bar up to here."""
        now_s = time.monotonic()
        left_s = self._started_s + self._limit_s - self.reserve_s - now_s
        self._deadline_s = now_s + time_share * left_s
        self._span = self._span[1], progress_to

    def report(self, fraction: float, text: str) -> None:
        if self._silent:
            return
        first, last = self._span
        self.control.report(first + (last - first) * min(1.0, fraction), text)

    @property
    def left_s(self) -> float:
        return self._deadline_s - time.monotonic()

    def is_up(self) -> bool:
        """Ask only where there is work left, since a yes marks the search as cut short."""
        if self.control.cancelled:
            self.stopped = "cancelled"
        elif self.left_s <= 0:
            self.stopped = "time limit"
        else:
            return False
        return True

    def is_overdue(self) -> bool:
        """The same for the work after the search, which may use the time set aside for it."""
        is_late = time.monotonic() > self._started_s + self._limit_s
        return (is_late or self.control.cancelled) and self.is_up()
