"""What a plan may do to the feeder, place by place and period by period.

A neutral may carry up to its ground setting, and a section up to its rating. A bus or a customer
may have any voltage in the band. Where the feeder is already past one of these, it gets no worse.
An open point keeps the same phases on its two sides.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from core.flow import Figures, Network, flow_of
from core.flow.results import BatchFigures, Bools, Complexes, Floats, Ints
from core.flow.solver import as_found
from core.model import Feeder, InputError, Settings
from core.model.equipment import USUAL_TAP_STEP_PCT
from core.model.phases import CARRIES, landing
from core.model.points import OpenPoint, open_points
from core.model.renaming import Choices, frames_of
from core.text import inline, some

NEUTRAL, OVERLOAD = "neutral_amps", "overload_pct"
SAG, CUSTOMER_SAG, SWELL = "sag_pu", "customer_sag_pu", "swell_pu"
# These two are judged at every step of the work. Voltages are judged once it is done.
AT_EVERY_STEP = (NEUTRAL, OVERLOAD)

# A regulator may stop one step away. That alone moves a section's current by about a point, so
# an overload that is there already has not deepened until it rises by more.
TAP_STEP_PU = USUAL_TAP_STEP_PCT / 100
TAP_STEP_LOADING_PCT = 1.0
# Two sweeps of one feeder agree far more closely than this share.
SAME_CURRENT = 1e-4
ASSUMED_SHARE_OF_HEAVIEST_PHASE = 0.5
HIGHEST_LOW_VOLTAGE_KV = 1.0
# A model of the feeder watches this many places on each phase: those nearest their bound.
PLACES_PER_PHASE = 4


@dataclass(frozen=True)
class Harm:
    kind: str
    place: int  # a balance point, a load for a customer's voltage, or else a bus
    value: float


@dataclass(frozen=True, eq=False)
class Monitors:
    """The currents that come nearest their bounds, scaled so that each bound is 1."""

    weight: Floats  # [phase, monitor]: on all three for a neutral, or else on one
    period: Ints
    bus: Ints

    def read(self, current: Complexes) -> Complexes:
        """[plan, monitor], from a solution's currents."""
        at_monitors = current[:, :, self.period, self.bus]
        return np.asarray((self.weight[:, None] * at_monitors).sum(axis=0))


@dataclass(frozen=True, eq=False)
class Allowance:
    network: Network
    found: BatchFigures  # the feeder as it stands
    relay_amps: Floats  # [point]: its ground setting; infinite where it has none
    relay_is_assumed: bool  # the head's
    work_periods: Bools  # those in which the crew may be at work
    bounds: dict[str, Floats]  # [period, place] for each kind of harm that the data can show

    @property
    def work_period(self) -> int:
        """The one that the planner named, or else the heaviest."""
        if self.work_periods.all():
            return self.network.heaviest_period
        return int(self.work_periods.argmax())

    @cached_property
    def has_own_setting(self) -> Bools:
        """[point]. One that carries the whole feeder, at the head's setting, only repeats it."""
        repeats_the_head = self.network.carries_all & (self.relay_amps == self.relay_amps[0])
        repeats_the_head[0] = False
        return np.asarray(np.isfinite(self.relay_amps) & ~repeats_the_head)

    def beyond(self, figures: BatchFigures, kind: str) -> Floats:
        """[plan, period, place]. Below zero there is room to spare."""
        return sign_of(kind) * (_values(figures, kind) - self.bounds[kind])

    def harms(
        self, figures: BatchFigures, plan: int = 0, during_work: bool = False
    ) -> Iterator[Harm]:
        """Each neutral that is past its bound, and the worst place of each other kind."""
        periods = self.work_periods | (not during_work)
        for kind in self.bounds:
            if during_work and kind not in AT_EVERY_STEP:
                continue
            values = _values(figures, kind)[plan, periods]
            beyond = np.nan_to_num(sign_of(kind) * (values - self.bounds[kind][periods]), nan=-1)
            at_places = beyond.max(axis=0)
            if kind == NEUTRAL and at_places[0] > 0:
                at_places[~self.has_own_setting] = 0
            places = np.flatnonzero(at_places > 0).tolist()
            if kind != NEUTRAL and places:
                places = [int(at_places.argmax())]
            for place in places:
                yield Harm(kind, place, float(values[beyond[:, place].argmax(), place]))

    def excess(self, figures: BatchFigures) -> Floats:
        """[plan, period]: the most that a current passes its bound, as a share of it; else 0."""
        shares = [
            (_values(figures, kind) / self.bounds[kind]).max(axis=-1)
            for kind in AT_EVERY_STEP
            if kind in self.bounds
        ]
        return np.asarray(np.max([np.ones(figures.converged.shape), *shares], axis=0) - 1)

    @cached_property
    def monitors(self) -> Monitors:
        network, rows = self.network, []
        for point in np.flatnonzero(np.isfinite(self.relay_amps)):
            bus = network.points[point]
            for period in np.flatnonzero(self.work_periods):
                bound_pu = self.bounds[NEUTRAL][period, point] / network.base_amps[bus]
                rows.append((np.ones(3) / bound_pu, period, bus))
        if OVERLOAD in self.bounds:
            bound_pu = self.bounds[OVERLOAD] / 100 * network.rating_amps / network.base_amps
            over_pu = np.abs(as_found(network)[1].current[:, 0]) - bound_pu
            # No move puts more load on a section that has only one phase.
            can_rise = network.present & (network.present.sum(axis=0) > 1)
            over_pu[~(can_rise[:, None] & self.work_periods[:, None])] = -np.inf
            for phase, period, bus in zip(*worst_places(network, over_pu), strict=True):
                rows.append((np.eye(3)[phase] / bound_pu[period, bus], period, bus))
        return Monitors(
            np.array([weight for weight, _, _ in rows]).reshape(-1, 3).T,
            np.array([period for _, period, _ in rows], np.intp),
            np.array([bus for _, _, bus in rows], np.intp),
        )

    @cached_property
    def open_points(self) -> list[OpenPoint]:
        return open_points(self.network.feeder, self.network.tree)

    @cached_property
    def sides(self) -> tuple[Ints, Ints]:
        """Each open point's buses [point, side], and a number for the phases there, by frame.

        The source's bus stands for another feeder, since no move changes the phases of either.
        """
        points, digits = self.open_points, str.maketrans("ABC", "123")
        buses = [[bus or 0 for bus in point.buses] for point in points]
        phases = [
            int(landing(side, frame).translate(digits))
            for point in points
            for side in point.phases
            for frame in range(len(CARRIES))
        ]
        return (
            np.array(buses, np.intp).reshape(-1, 2),
            np.array(phases, np.intp).reshape(-1, 2, len(CARRIES)),
        )

    @cached_property
    def must_match(self) -> Bools:
        """[open point]."""
        return np.array([not point.allow_crossed for point in self.open_points], bool)

    def frames_at_sides(self, choices: Choices) -> Choices:
        """[plan, open point, side]."""
        frames = frames_of(self.network.taps_above[:, self.sides[0].ravel()], choices)
        return frames.reshape(len(choices), -1, 2)

    def crossed(self, choices: Choices) -> Bools:
        """[plan, open point]: the plan changes a side, and leaves the two unlike."""
        _, phases = self.sides
        frames = self.frames_at_sides(choices)
        now = np.take_along_axis(phases[None], frames[..., None], axis=-1)[..., 0]
        has_changed = (now != phases[..., 0]).any(axis=-1)
        return np.asarray(has_changed & (now[..., 0] != now[..., 1]))

    def with_ground_settings(self, figures: Figures) -> Figures:
        """A power flow knows only those that the sections hold."""
        known = [amps if np.isfinite(amps) else None for amps in self.relay_amps.tolist()]
        states = []
        for state in figures.periods:
            head, *others = (
                replace(point, relay_amps=amps)
                for point, amps in zip(state.points, known, strict=True)
            )
            head = replace(head, relay_is_assumed=self.relay_is_assumed)
            states.append(replace(state, points=(head, *others)))
        return replace(figures, periods=tuple(states))

    def setting_in_words(self, point: int) -> str:
        if self.relay_is_assumed and not point:
            return f"its assumed ground setting of {self.relay_amps[point]:.0f} A"
        return f"its ground setting of {self.relay_amps[point]:g} A"


def allowance_of(network: Network, settings: Settings) -> Allowance:
    """Raises NoSolutionError where the feeder as it stands has no solution."""
    band_pu = settings.band_low_pu, settings.band_high_pu
    return _allowance(network, settings.relay_neutral_amps, band_pu, settings.work_period)


@lru_cache(maxsize=2)
def _allowance(
    network: Network, head_amps: float | None, band_pu: tuple[float, float], work_period: str
) -> Allowance:
    flow = flow_of(network)
    found, bounds = flow.readings, {}
    relay_amps, is_assumed = np.full(len(network.points), np.inf), False
    if network.feeder.source.kv is not None:
        heaviest_amps = float(np.abs(flow.current_amps[:, 0]).max())
        relay_amps, is_assumed = _ground_settings(network, head_amps, heaviest_amps)
        bounds[NEUTRAL] = np.maximum(found.point_neutral_amps[0] * (1 + SAME_CURRENT), relay_amps)
        loading_pct = found.loading_pct[0]
        bounds[OVERLOAD] = np.where(loading_pct > 100, loading_pct + TAP_STEP_LOADING_PCT, 100)
    if network.has_impedances:
        low_pu, high_pu = band_pu
        bounds[SAG] = np.minimum(found.lowest_pu[0], low_pu) - TAP_STEP_PU
        bounds[SWELL] = np.maximum(found.highest_pu[0], high_pu) + TAP_STEP_PU
        if found.customer_pu is not None:
            bounds[CUSTOMER_SAG] = np.minimum(found.customer_pu[0], low_pu) - TAP_STEP_PU
    periods = _work_periods(network.feeder, work_period)
    return Allowance(network, found, relay_amps, is_assumed, periods, bounds)


def _ground_settings(
    network: Network, head_amps: float | None, heaviest_amps: float
) -> tuple[Floats, bool]:
    """Each balance point's, and whether the head's is assumed."""
    points, feeder = network.points, network.feeder
    own = (network.section(bus).relay_amps or np.inf for bus in points[1:].tolist())
    relay_amps = np.array([np.inf, *own])
    at_head_voltage = network.base_amps[points] == network.base_amps[0]
    if head_amps:
        # A section that the planner marked is held to the head's setting, until it has its own.
        marked = np.isin(points, network.watched) & at_head_voltage
        relay_amps[marked & np.isinf(relay_amps)] = head_amps
        return relay_amps, False

    # A device that carries the whole feeder is the head's protection.
    relay_amps[0] = relay_amps[network.carries_all & at_head_voltage].min()
    is_medium_voltage = (feeder.source.kv or 0) > HIGHEST_LOW_VOLTAGE_KV
    is_four_wire = len(feeder.source.phases) == 3 and not has_no_neutral(feeder)
    if np.isfinite(relay_amps[0]) or not (is_medium_voltage and is_four_wire and has_load(feeder)):
        return relay_amps, False
    relay_amps[0] = ASSUMED_SHARE_OF_HEAVIEST_PHASE * heaviest_amps
    return relay_amps, True


def _work_periods(feeder: Feeder, name: str) -> Bools:
    names = [period.name for period in feeder.periods]
    if not name:
        return np.ones(len(names), bool)
    if name in names:
        return np.array([each == name for each in names])
    named = np.array([each.casefold() == name.casefold() for each in names])
    if not named.any():
        raise InputError(
            f'The work is to be done in the load period "{inline(name)}", but the feeder has only '
            f"{some(names)}"
        )
    return named


def has_load(feeder: Feeder) -> bool:
    return any(np.any(load.kw) or np.any(load.kvar) for load in feeder.loads)


def has_no_neutral(feeder: Feeder) -> bool:
    return all(load.connection == "delta" for load in feeder.loads)


def sign_of(kind: str) -> int:
    return -1 if kind in (SAG, CUSTOMER_SAG) else 1


def _values(figures: BatchFigures, kind: str) -> Floats:
    values = {
        NEUTRAL: figures.point_neutral_amps,
        OVERLOAD: figures.loading_pct,
        SAG: figures.lowest_pu,
        CUSTOMER_SAG: figures.customer_pu,
        SWELL: figures.highest_pu,
    }[kind]
    assert values is not None
    return values


def worst_places(network: Network, badness: Floats) -> tuple[Ints, Ints, Ints]:
    """Phase, period and bus of the worst places, spread over the phases and the branches."""
    places = []
    for phase in range(3):
        left = badness[phase].copy()
        for _ in range(PLACES_PER_PHASE):
            period, bus = np.unravel_index(left.argmax(), left.shape)
            if left[period, bus] == -np.inf:
                break
            places.append((phase, period, bus))
            # Its neighbours along the same path would only say the same.
            left[period, : bus + 1][network.order.end[: bus + 1] > bus] = -np.inf
            left[period, bus : network.order.end[bus]] = -np.inf
    phases, periods, buses = np.array(places, np.intp).reshape(-1, 3).T
    return phases, periods, buses
