"""The limits on a plan's figures. Each is judged in the worst period."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from core.flow import Figures, Network
from core.flow.results import Floats
from core.model import InputError, Settings
from core.planning.safety.allowance import CUSTOMER_SAG, OVERLOAD, SAG, SWELL

# Rounding in the sweep must not decide whether a plan keeps a limit.
SLACK = 1e-7

Records = np.ndarray[tuple[int], np.dtype[np.void]]


@dataclass(frozen=True)
class Limit:
    figure: str  # a column of the archive; for the planner's own limits, a field of State too
    bound: float
    subject: str = ""
    unit: str = ""
    decimals: int = 0
    scale: float = 1.0  # an excess of this much counts as 1, to weigh limits against each other
    point: int | None = None  # of a figure that each balance point has

    @property
    def sign(self) -> int:
        return -1 if self.figure.startswith("min_") else 1

    def __str__(self) -> str:
        side = "at least" if self.sign < 0 else "at most"
        return f"{self.subject} {side} {self.bound:g} {self.unit}"

    def of(self, records: Records | np.void) -> Floats:
        """Its figure in these records of an archive."""
        values = records[self.figure]
        return np.asarray(values if self.point is None else values[..., self.point])

    def excess(self, values: Floats) -> Floats:
        """How far over the limit, in units of `scale`; 0 within it."""
        over = self.sign * (values - self.bound) / self.scale
        return np.where(over > SLACK, over, 0)

    def shown(self, value: float) -> str:
        return f"{value:.{self.decimals}f} {self.unit}"

    def broken_by(self, figures: Figures) -> str:
        """How these figures break the limit, or an empty string."""
        value = figures.worst(self.figure)
        if value is None or self.sign * (value - self.bound) <= SLACK * self.scale:
            return ""
        side = "below" if self.sign < 0 else "above"
        return (
            f"{self.subject} {self.shown(value)} is {side} the limit of {self.bound:g} {self.unit}"
        )


def excess_of(records: Records, limits: Iterable[Limit]) -> Floats:
    return sum((limit.excess(limit.of(records)) for limit in limits), np.zeros(len(records)))


def limits_of(settings: Settings) -> list[Limit]:
    neutral = settings.max_neutral_amps
    wanted: list[tuple[str, float | None, str, str, int, float]] = [
        ("unbalance_pct", settings.max_unbalance_pct, "load unbalance U", "%", 2, 10.0),
        ("min_voltage_pu", settings.min_voltage_pu, "lowest voltage", "pu", 4, 0.02),
        ("max_voltage_pu", settings.max_voltage_pu, "highest voltage", "pu", 4, 0.02),
        ("watched_neutral_amps", neutral, "neutral current", "A", 1, max(neutral or 0, 5.0)),
        ("max_loading_pct", 100 if settings.keep_ampacity else None, "section loading", "%", 1, 20),
    ]
    return [Limit(row[0], row[1], *row[2:]) for row in wanted if row[1] is not None]


def voltage_band_pu(settings: Settings) -> tuple[float, float]:
    return (
        settings.min_voltage_pu or settings.band_low_pu,
        settings.max_voltage_pu or settings.band_high_pu,
    )


def is_left_to_limits(harm: str, settings: Settings) -> bool:
    """Where the planner has set a limit, that says what is allowed."""
    if harm in (SAG, CUSTOMER_SAG):
        return settings.min_voltage_pu is not None
    if harm == SWELL:
        return settings.max_voltage_pu is not None
    return harm == OVERLOAD and settings.keep_ampacity


def require_data(network: Network, settings: Settings) -> None:
    """A limit or objective that the feeder's data cannot judge is refused, not passed."""
    figures = {limit.figure: limit.subject for limit in limits_of(settings)}
    if not network.has_impedances:
        if settings.aim.needs_conductors:
            raise InputError(f"The {settings.objective} objective needs conductors; there are none")
        if figures.keys() & {"min_voltage_pu", "max_voltage_pu"}:
            raise InputError("A voltage limit needs conductors; there are none")
    if network.feeder.source.kv is None and (
        settings.aim.needs_kv or figures.keys() & {"watched_neutral_amps", "max_loading_pct"}
    ):
        raise InputError("Currents need the feeder's line-to-line voltage (kV), which is missing")
