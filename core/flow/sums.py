"""Sums over a tree in depth-first order, with no loop over its nodes."""

from dataclasses import dataclass
from typing import Any, Self, cast

import numpy as np
from numpy.typing import NDArray

from core.flow.results import Ints


@dataclass(frozen=True, eq=False)
class TreeSums:
    """Node `i` and all below it are `i:end[i]`. Sums run along an array's last axis."""

    end: Ints
    by_end: Ints  # the nodes in the order their subtrees close
    closed: Ints  # how many subtrees have closed before each node

    @classmethod
    def of(cls, end: Ints) -> Self:
        by_end = np.argsort(end, kind="stable")
        return cls(end, by_end, np.searchsorted(end[by_end], np.arange(len(end)), side="right"))

    def below[Array: NDArray[Any]](self, values: Array) -> Array:
        """For each node, the sum over it and all below it."""
        running = running_sum(values)
        sums = running.take(self.end, axis=-1)
        sums -= running[..., :-1]
        return cast(Array, sums)

    def above[Array: NDArray[Any]](self, values: Array) -> Array:
        """For each node, the sum over it and its path to the root."""
        sums: NDArray[Any] = values.cumsum(axis=-1)
        sums -= running_sum(values.take(self.by_end, axis=-1)).take(self.closed, axis=-1)
        return cast(Array, sums)


def running_sum(values: NDArray[Any]) -> NDArray[Any]:
    """Entry k is the sum of the first k values."""
    running = np.empty((*values.shape[:-1], values.shape[-1] + 1), values.dtype)
    running[..., 0] = 0
    values.cumsum(axis=-1, out=running[..., 1:])
    return running


def add_at(target: NDArray[Any], index: Any, values: NDArray[Any]) -> None:
    """target[index] += values, counting each repeat of an index."""
    np.add.at(target, index, values)
