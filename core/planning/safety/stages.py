"""The feeder part-way through a plan, by power flow. Each stage is solved once."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from core.flow.metrics import read
from core.flow.results import Complexes, Floats
from core.flow.solver import BATCH_SIZE, as_found, solve_batch
from core.model.renaming import Choices
from core.planning.safety.allowance import Allowance, Harm, has_no_neutral

NO_SITE = -1
TOLERANCE_PU = 1e-8
# Two figures that differ by less than this share are the same: the rest is the sweep's tolerance.
ROUNDING = 1e-6


class Stage(NamedTuple):
    connections: tuple[int, ...]  # the permutation at each of the plan's sites; 0 is as recorded
    disconnected: int = NO_SITE  # the one of those sites that is off the line


class StageFigures(NamedTuple):
    """Infinite where the power flow has no solution."""

    # In the periods of the work.
    currents: Complexes  # each watched neutral; the phases stand in where there is no neutral
    amps: float  # the highest of them
    monitored: Complexes  # see `Monitors`
    excess: float  # see `Allowance.excess`: 0 at a safe stage
    harms: tuple[Harm, ...]
    # In every period.
    losses: Floats  # kWh in a year, and kW in the heaviest period
    point_amps: Floats  # [period, balance point]: its neutral
    lasting_excess: float


def exceeds(value: float | Floats, limit: float | Floats) -> bool:
    return bool(np.any(value > limit + ROUNDING * np.abs(limit)))


def way_through(
    connections: Sequence[int], steps: Iterable[int], permutations: Sequence[int]
) -> list[Stage]:
    """From these connections, two stages for each step: its site off the line, and it done."""
    now, way = list(connections), []
    for step in steps:
        way.append(Stage(tuple(now), step))
        now[step] = permutations[step]
        way.append(Stage(tuple(now)))
    return way


class Stages:
    def __init__(self, allowance: Allowance, sites: Iterable[int]) -> None:
        """`sites` are the plan's, by their positions in `network.sites`."""
        self.allowance, self.network, self.sites = allowance, allowance.network, list(sites)
        self._by_phase = has_no_neutral(self.network.feeder)
        self._heaviest = self.network.heaviest_period
        self._solved: dict[Stage, StageFigures] = {}

    @property
    def solved_count(self) -> int:
        return len(self._solved)

    def __getitem__(self, stage: Stage) -> StageFigures:
        return self.solve([stage])[0]

    def solve(self, stages: list[Stage]) -> list[StageFigures]:
        new = [stage for stage in dict.fromkeys(stages) if stage not in self._solved]
        size = max(1, BATCH_SIZE // self.network.size)
        for first in range(0, len(new), size):
            with np.errstate(all="ignore"):
                self._solve_batch(new[first : first + size])
        return [self._solved[stage] for stage in stages]

    def choices(self, stages: list[Stage]) -> Choices:
        choices = np.zeros((len(stages), len(self.network.sites)), np.int8)
        choices[:, self.sites] = [stage.connections for stage in stages]
        return choices

    def _solve_batch(self, stages: list[Stage]) -> None:
        network, allowance = self.network, self.allowance
        off = np.array([NO_SITE if k == NO_SITE else self.sites[k] for _, k in stages])
        start = as_found(network)[1].voltage
        wiring, solution = solve_batch(network, self.choices(stages), start, TOLERANCE_PU, off)
        figures = read(network, wiring, solution)
        amps = solution.current[..., network.watched] * network.base_amps[network.watched]
        amps = amps[:, :, allowance.work_periods]
        amps = np.moveaxis(amps, 0, -1) if self._by_phase else amps.sum(axis=0)
        currents = amps.reshape(len(stages), -1)
        monitored = allowance.monitors.read(solution.current)
        losses = np.column_stack(
            [figures.loss_kw @ network.hours, figures.loss_kw[:, self._heaviest]]
        )
        excess, point_amps = allowance.excess(figures), figures.point_neutral_amps
        collapsed = ~solution.converged.all(axis=1)
        for values in (currents, monitored, losses, excess, point_amps):
            values[collapsed] = np.inf
        during_work = excess[:, allowance.work_periods].max(axis=1).tolist()
        for k, stage in enumerate(stages):
            has_harms = 0 < during_work[k] < np.inf
            self._solved[stage] = StageFigures(
                currents=currents[k],
                amps=float(np.abs(currents[k]).max()),
                monitored=monitored[k],
                excess=during_work[k],
                harms=tuple(allowance.harms(figures, k, during_work=True)) if has_harms else (),
                losses=losses[k],
                point_amps=point_amps[k],
                lasting_excess=float(excess[k].max()),
            )
