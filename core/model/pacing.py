"""Lets the main thread have the interpreter to itself for a moment.

Python threads take turns, so a worker in a long loop doubles the time that an edit takes to show.
"""

import threading
from collections.abc import Iterable, Iterator
from itertools import chain, islice

ITEMS_BETWEEN_PAUSES = 256
LONGEST_PAUSE_S = 0.3

_may_run = threading.Event()
_may_run.set()


def hold_workers() -> None:
    _may_run.clear()


def release_workers() -> None:
    _may_run.set()


def pause() -> None:
    is_worker = threading.current_thread() is not threading.main_thread()
    if is_worker and not _may_run.wait(LONGEST_PAUSE_S):
        _may_run.set()  # a hold that was never released must not slow the work down for good


def paced[T](items: Iterable[T]) -> Iterator[T]:
    """The same items, with a chance to pause every so often."""

    def batches(rest: Iterator[T]) -> Iterator[list[T]]:
        while batch := list(islice(rest, ITEMS_BETWEEN_PAUSES)):
            pause()
            yield batch

    return chain.from_iterable(batches(iter(items)))
