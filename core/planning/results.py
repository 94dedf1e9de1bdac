"""What a search gives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Protocol

from core.flow import Figures
from core.model import Move, Settings

PLANS_TO_CHECK = 5  # in OpenDSS, from the top of the list
ALTERNATIVE = "Alternative"
DIFFERS_SHARE = 0.10  # of OpenDSS's saving
TRIFLE_SHARE = 0.002  # of the losses: the two differ by about this much with nothing left out

# From plans' moves to the energy that each loses in a year, over every interval of its load.
YearlyLoss = Callable[[Sequence[Sequence[Move]]], Sequence[float]]


class YearOfLoad(Protocol):
    """Every interval of the load, from readings or load shapes."""

    @property
    def metered_loads(self) -> frozenset[int]: ...  # by their rows in the feeder
    def loss_kwh(self, plans: Sequence[Sequence[Move]]) -> Sequence[float]: ...
    def supply_pu(self, moves: Sequence[Move]) -> tuple[float, float]: ...  # lowest, highest
    def hours_over(self, moves: Sequence[Move], target_pct: float) -> float: ...


class Concern(Enum):
    """What a caution is about, so that no code has to read its words."""

    LOSSES = auto()
    REVERSAL = auto()
    VOLTAGE = auto()
    OVERLOAD = auto()
    GROUND_SETTING = auto()
    CROSSED = auto()
    DURING_WORK = auto()
    HUNTING = auto()
    TAP_LIMIT = auto()
    CONTROLS_NOT_FOLLOWED = auto()
    UNDOES_WORK = auto()
    OPENDSS_DIFFERS = auto()


UNSAFE = (Concern.GROUND_SETTING, Concern.OVERLOAD, Concern.CROSSED, Concern.DURING_WORK)


@dataclass(frozen=True)
class Caution:
    concern: Concern
    text: str  # completes "This plan ..."


@dataclass(frozen=True)
class SecondOpinion:
    """The losses that a plan saves in one period, by OpenDSS too. A negative saving is a rise."""

    period: str
    opendss_kw: float
    rephase_kw: float
    loss_kw: float  # in OpenDSS, before the plan

    @property
    def differs(self) -> bool:
        allowed_kw = max(DIFFERS_SHARE * abs(self.opendss_kw), TRIFLE_SHARE * self.loss_kw)
        return abs(self.rephase_kw - self.opendss_kw) > allowed_kw


@dataclass(frozen=True)
class Plan:
    """A set of moves and what the true sweep says of it."""

    moves: tuple[Move, ...]
    figures: Figures
    saving_kw: float | None  # in the heaviest period; negative where losses rise
    yearly_saving_kwh: float | None
    yearly_saving: float | None  # in the settings' currency
    crew_cost: float
    net_benefit: float | None  # the saving over the horizon, less the crew's cost
    payback_years: float | None  # None where it never pays back
    breaks: tuple[str, ...] = ()  # each limit it breaks, in words
    warnings: tuple[str, ...] = ()  # the words of `cautions`
    proven_optimal: bool = False
    gap_pct: float | None = None  # of an unproven MILP result: U less its bound, in points
    label: str = ""  # why it is listed
    code: int | None = None  # of a rotation
    cautions: tuple[Caution, ...] = ()
    saving_is_estimate: bool = False  # the yearly saving rests on one snapshot of the load
    # The least and most of `saving_kw`, as regulators stop anywhere in their dead bands.
    saving_range_kw: tuple[float, float] | None = None
    # Of a recommendation: the share of its saving left if the stated share of records is wrong.
    gain_kept_pct: float | None = None
    search_stopped: str = ""  # see `Study.stopped`
    interrupted_kw: float = 0.0  # added up over its steps
    # Once its steps are in order: each balance point's highest neutral from start to end.
    neutrals_on_the_way_amps: tuple[float, ...] = ()
    outage_cost: float | None = None  # only the recommendation counts it
    # Of a recommendation: the 10th and 90th percentiles over the draws of load error.
    current_unbalance_range_pct: tuple[float, float] | None = None
    net_benefit_range: tuple[float, float] | None = None
    hours_over_target: float | None = None  # in a year of readings
    unbalance_cost: float | None = None  # a year, before the plan, beside perfect balance
    recovered_pct: float | None = None  # the plan's share of that
    # Where the model has something that Rephase does not follow.
    second_opinion: SecondOpinion | None = None
    steps: tuple[Move, ...] = ()  # in their safe order, each in the phases that the crew finds

    @property
    def opendss_saving_kw(self) -> float | None:
        return self.second_opinion.opendss_kw if self.second_opinion else None

    @property
    def neutral_on_the_way_amps(self) -> float | None:
        """At the head."""
        return self.neutrals_on_the_way_amps[0] if self.neutrals_on_the_way_amps else None

    @property
    def within_limits(self) -> bool:
        return not self.breaks


@dataclass(frozen=True)
class Study:
    settings: Settings
    base: Figures
    plans: tuple[Plan, ...]  # within the limits, best first; never empty
    rotations: tuple[Plan, ...]  # of the first plan, lowest losses first
    curve: tuple[Plan, ...]  # the best plan for each number of moves
    loss_curve: tuple[Plan, ...] = ()  # beside a curve for unbalance, the one for losses
    notes: tuple[str, ...] = ()
    stopped: str = ""  # "time limit" or "cancelled" where the search did not run to its end
    reasons: tuple[str, ...] = ()  # of a recommendation: why, and what a visit more or fewer does
