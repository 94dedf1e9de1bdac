"""Anderson acceleration, for feeders so heavily loaded that the plain sweep crawls."""

import numpy as np

from core.flow.results import Bools, Complexes, Floats

MEMORY = 4
# The slow errors are feeder-wide, so this many buses are enough to tell them apart.
SAMPLED_BUSES = 64


class Accelerator:
    """Mixes the last few sweeps so that their errors cancel, for each plan and period."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        _, plans, periods, buses = shape
        self._sample = np.s_[..., :: max(1, buses // SAMPLED_BUSES)]
        self._steps = np.empty((MEMORY, *shape), complex)
        self._changes = np.empty((plans, periods, MEMORY, 6 * len(range(buses)[self._sample[1]])))
        self._last: tuple[Complexes, Floats] | None = None
        self._count = 0

    def next_guess(self, guess: Complexes, swept: Complexes, wanted: Bools) -> Complexes:
        """`swept` is one sweep from `guess`. It is returned as it is where not `wanted`."""
        parts = swept[self._sample] - guess[self._sample]
        residual = np.concatenate(parts, axis=-1).view(np.float64)
        last, self._last = self._last, (swept, residual)
        if last is None:
            return swept
        np.subtract(swept, last[0], out=self._steps[self._count % MEMORY])
        self._changes[:, :, self._count % MEMORY] = residual - last[1]
        self._count += 1
        kept = min(self._count, MEMORY)

        changes = self._changes[wanted][:, :kept]
        gram = np.einsum("pik,pjk->pij", changes, changes)
        gram += (1e-10 * np.einsum("pii->pi", gram)[..., None] + 1e-200) * np.eye(kept)
        pull = np.einsum("pik,pk->pi", changes, residual[wanted])
        weights = np.zeros((*wanted.shape, kept))
        weights[wanted] = np.linalg.solve(gram, pull[..., None])[..., 0]
        mix = np.einsum("mfbtn,btm->fbtn", self._steps[:kept].view(np.float64), weights)
        mixed: Complexes = mix.view(np.complex128)
        return np.subtract(swept, mixed, out=mixed)
