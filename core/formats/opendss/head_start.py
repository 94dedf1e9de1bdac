"""Lets the engine solve a model while Rephase itself is still loading, on another core."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from core.formats.opendss.process import POLL_S, solve_model
from core.formats.opendss.request import Request
from core.model import RephaseError
from core.model.control import Control

if TYPE_CHECKING:
    from core.formats.opendss.circuit import Circuit


class _EarlySolve(threading.Thread):
    def __init__(self, request: Request) -> None:
        super().__init__(daemon=True)
        self.request, self.control = request, Control()
        self.answer: Circuit | Exception = RephaseError("Cancelled")

    def run(self) -> None:
        try:
            self.answer = solve_model(self.request, self.control)
        except Exception as error:  # raised again where the answer is taken
            self.answer = error


_started: list[_EarlySolve] = []


@contextmanager
def head_start(name: str) -> Iterator[None]:
    """Starts on the snapshot of `name`, if that is a .dss file. An answer not taken is dropped."""
    if not name.lower().endswith(".dss"):
        yield
        return
    early = _EarlySolve(Request(str(Path(name).absolute())))
    _started.append(early)
    early.start()
    try:
        yield
    finally:
        _started.clear()
        early.control.cancel()
        early.join()


def solved(request: Request, control: Control) -> Circuit:
    """As `solve_model`, but takes over the run that has had a head start, if it is the same."""
    early = _started.pop() if _started else None
    if early is None or early.request != request:
        if early:
            early.control.cancel()
        return solve_model(request, control)
    while early.is_alive():
        if control.cancelled:
            early.control.cancel()
        early.join(POLL_S)
    answer, early.answer = early.answer, RephaseError("Cancelled")  # a circuit is large
    if isinstance(answer, Exception):
        raise answer
    return answer
