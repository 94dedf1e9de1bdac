"""A quadratic model of the plans around an anchor, good for scoring all moves at once.

At fixed load currents two moves interact through the resistance of their common path to the
source. The model only proposes: every plan it finds goes through the true sweep.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from core.flow.results import Bools, Complexes, Floats, Ints
from core.flow.solver import read_with_luck
from core.planning.archive import Archive, Ranking, capacitor_states
from core.planning.codes import code_of, permutation_of, site_of
from core.planning.limits import Limit
from core.planning.search.changes import changes_from, common_ancestors
from core.planning.search.gauges import GAUGED, Gauge, gauge_for

# How many of the anchor's moves are each imagined undone, to find what could replace them.
SWAPS_CONSIDERED = 8
# Where losses only break ties, all of them together count as this many ties.
TIES_FOR_ALL_LOSSES = 100
WHOLE_POOL = 1.5  # with up to this many times the options asked for, all are taken


class StepCurrents(NamedTuple):
    """See `StepEstimate`."""

    start: Complexes  # [monitor], at the anchor
    disconnecting: Complexes  # [monitor, option]
    moving: Complexes


@dataclass(frozen=True, eq=False)
class Surrogate:
    """Over a pool of options. A state has one option at each of the pool's sites."""

    code: Ints  # rising: see `codes`
    slot: Ints  # [option]: its site's place in a state
    moves: Ints  # [option]: 1, or 0 for the connection as found
    anchor: Ints  # the anchor's state
    alone: Floats  # [option]: its effect by itself
    model_error: Floats  # [option]: about how far off that may be
    together: Floats  # [option, option]: what two add to that
    # [option, option]: moving a tap and a site on its lateral in one go is beyond the model.
    # The search gets there by way of a new anchor.
    clash: Bools | None
    gauges: list[Gauge]
    figure: str  # the one to make lowest
    limits: list[Limit]
    scale: float  # the largest effect that one move has
    steps: StepCurrents | None  # where a plan must have a safe order

    def start_points(self) -> list[NDArray[np.generic]]:
        return [gauge.base[:, None] for gauge in self.gauges]

    def score(self, quadratic: Floats, points: list[NDArray[np.generic]]) -> tuple[Floats, Floats]:
        """The objective and the excess over the limits, given the gauges' values [point, ...]."""
        read = {
            (g.figure, g.balance_point): g.read(values)
            for g, values in zip(self.gauges, points, strict=True)
        }
        excess = np.zeros(quadratic.shape if self.limits else ())
        for limit in self.limits:
            value = read[limit.figure, limit.point]
            excess += np.maximum(limit.sign * (value - limit.bound) / limit.scale, 0)
        return quadratic + read.get((self.figure, None), 0), excess

    def key(self, state: Ints) -> Ints:
        return np.sort(self.code[state[self.moves[state] > 0]])


class Landscape:
    """The model over all options, from which pools are drawn."""

    def __init__(self, archive: Archive, ranking: Ranking, key: Ints) -> None:
        network, options = archive.network, archive.options
        self._archive, self._key, self._figure = archive, key, ranking.figure
        self._changes = changes = changes_from(
            network, options, archive.choices(key[None])[0], archive.start
        )
        self.voltage = changes.solution.voltage
        resistance = changes.wiring.impedance[:, :, 0, 0].real.copy()
        resistance[..., 0] = 0
        self._path = network.order.above(resistance)

        # Where losses are not the objective they still break its ties.
        worth = {"loss": 1.0, "cost": archive.cost_per_kw}.get(ranking.figure)
        if worth is None:
            worth = TIES_FOR_ALL_LOSSES * archive.tie(self._figure) / (archive.base_loss_kw or 1)
        weight = worth * network.hours / network.hours.sum()
        self._current = changes.current * np.sqrt(weight)[:, None]
        own = np.einsum(
            "fto,fgo,gto->o", self._current.conj(), self._path[..., changes.bus], self._current
        )
        self._slope = weight @ changes.loss_kw
        self._own = own.real
        self._worth = worth
        figures_there = read_with_luck(
            network, changes.wiring, changes.solution, archive.tolerance_pu
        )
        self._anchor_loss = worth * float(archive.losses_kw(figures_there)[1][0])
        (self._anchor_capacitors,) = capacitor_states(changes.solution)
        self._moves = (options.permutation > 0).astype(np.intp)
        self._alone = self._slope + self._own
        self._visits = np.zeros(len(options.site))
        if ranking.figure == "cost":
            site_cost = options.site_cost if ranking.site_cost is None else ranking.site_cost
            self._visits = site_cost[options.site] * (self._moves - self._moves[changes.held])
        self.calibration, self._error = 1.0, 0.0

        limits = *ranking.limits, *_binding_guards(archive, ranking)
        self._limits = [limit for limit in limits if limit.figure in GAUGED]
        wanted = {(limit.figure, limit.point) for limit in self._limits}
        if ranking.figure in GAUGED:
            wanted.add((ranking.figure, None))
        self._gauges = [gauge_for(*each, archive, changes) for each in sorted(wanted)]

    def surrogate(self, size: int, rng: np.random.Generator) -> Surrogate:
        """The model over about `size` options: those that look best from the anchor."""
        options, held = self._archive.options, self._changes.held
        self.calibration, self._error = self.fitted()
        self._alone = self._slope + self._visits + self.calibration * self._own
        everything = self._over(np.arange(len(held)), dense=False)
        if len(held) <= WHOLE_POOL * size:
            return self._over(np.arange(len(held)))

        undo = np.flatnonzero((options.permutation == 0) & (self._moves[held] > 0))
        swaps = rng.permutation(undo)[:SWAPS_CONSIDERED]
        quadratic = np.vstack(
            [
                self._alone,
                self._alone + self.calibration * self.coupling(swaps, np.arange(len(held))),
            ]
        )
        points = [
            (g.base[:, None] + np.column_stack([np.zeros_like(g.base), g.change[:, swaps]]))[
                :, :, None
            ]
            + g.change[:, None]
            for g in self._gauges
        ]
        value, excess = everything.score(quadratic, points)
        # A move too large by itself may still be right beside another: hence the bare slope.
        views = [*value, self._slope + self._visits, rng.random(len(held))]
        views.append(value[0] + 2 * self._error * self._own)
        if excess.any():
            views += [*(excess + 0.01 * value / (np.abs(value).max() or 1))]
        rank = np.full(len(held), np.inf)
        for place, view in enumerate(views):
            order = np.argsort(np.where(held == np.arange(len(held)), np.inf, view), kind="stable")
            first_counts_most = 0.5 if place == 0 else 1.0
            rank[order] = np.minimum(rank[order], np.arange(len(held)) * first_counts_most)
        picked = np.union1d(np.argsort(rank, kind="stable")[:size], undo[: 4 * size])
        kept = np.flatnonzero(self._moves[held] > 0)
        return self._over(np.unique(np.concatenate([picked, held[picked], held[kept]])))

    def fitted(self) -> tuple[float, float]:
        """The factor on the quadratic terms that best fits the plans judged last, and its error.

        The slopes count how loads answer a change in voltage and the quadratic terms do not.
        Left so, distant plans look better than they are, and crowd out near ones. The factor is
        about 1.05 on a stiff feeder, and 3 on one that sags heavily.
        """
        archive, options = self._archive, self._archive.options
        # A capacitor that switches is a jump in the losses, which no quadratic fits.
        alike = [each for each in archive.latest if each.capacitors == self._anchor_capacitors]
        if not alike:
            return self.calibration, self._error
        keys, losses_kw = [each.key for each in alike], [each.loss_kw for each in alike]
        choices = np.zeros((len(keys), len(options.pinned)), np.int8)
        codes = np.concatenate(keys)
        choices[np.repeat(range(len(keys)), list(map(len, keys))), site_of(codes)] = permutation_of(
            codes
        )
        taken = choices[:, options.site] == options.permutation
        taken[:, self._changes.held] = False
        used = np.flatnonzero(taken.any(axis=0))
        site, x = options.site[used], taken[:, used].astype(float)

        def summed(pairs: Floats) -> Floats:
            return np.asarray((np.einsum("pi,ij->pj", x, pairs) * x).sum(axis=1), float)

        quadratic = (
            x @ self._own[used]
            + summed(np.where(site[:, None] != site, self.coupling(used, used), 0)) / 2
        )
        true = self._worth * np.array(losses_kw) - self._anchor_loss - x @ self._slope[used]
        nested = summed((options.outer_tap[site, None] == site).astype(float)) > 0
        known = ~nested & (quadratic > 0)
        true, quadratic = true[known], quadratic[known]
        if true.sum() <= 0:  # nothing to fit, or only noise: losses curve upwards
            return self.calibration, self._error
        calibration = float(true.sum() / quadratic.sum())
        return calibration, np.abs(true - calibration * quadratic).sum() / (
            x[known] @ self._own[used]
        ).sum()

    def expected_saving(self, chance: Floats) -> float:
        """The mean saving from the anchor where each option is taken with this chance."""
        taken = np.flatnonzero(chance)
        site = self._archive.options.site[taken]
        pairs = np.where(site[:, None] != site, self.coupling(taken, taken), 0)
        alone = self._slope[taken] + self._own[taken]
        return -float(chance[taken] @ alone + chance[taken] @ pairs @ chance[taken] / 2)

    def _over(self, pool: Ints, dense: bool = True) -> Surrogate:
        options = self._archive.options
        site = options.site[pool]
        changing = self._changes.held[pool] != pool
        together, clash = np.zeros((0, 0)), None
        if dense:
            together = np.zeros((len(pool), len(pool)))
            together[np.ix_(changing, changing)] = self.coupling(pool[changing], pool[changing])
            together *= self.calibration
            together[site[:, None] == site] = 0
            inside = (options.outer_tap[site, None] == site) & changing & changing[:, None]
            clash = inside | inside.T if inside.any() else None
        model = Surrogate(
            code=code_of(site, options.permutation[pool]),
            slot=np.unique(site, return_inverse=True)[1],
            moves=self._moves[pool],
            anchor=np.flatnonzero(~changing),
            alone=self._alone[pool],
            model_error=self._error * self._own[pool],
            together=together,
            clash=clash,
            gauges=[gauge.of(pool) for gauge in self._gauges],
            figure=self._figure,
            limits=self._limits,
            scale=1.0,
            steps=self._step_currents(pool),
        )
        value, _ = model.score(model.alone, [g.base[:, None] + g.change for g in model.gauges])
        effect = np.abs(value - value[model.anchor[0]])
        return replace(model, scale=float(effect.max()) or 1.0)

    def _step_currents(self, pool: Ints) -> StepCurrents | None:
        archive, steps = self._archive, self._archive.steps
        if steps is None or not len(steps.start):
            return None
        site, permutation = archive.options.site[pool], archive.options.permutation[pool]
        (made,) = archive.with_pinned(self._key[None])
        start = steps.start + steps.moving[:, made].sum(axis=1)
        moving = steps.moving[:, code_of(site, permutation)]
        return StepCurrents(start, steps.disconnecting[:, site], moving)

    def coupling(self, rows: Ints, columns: Ints) -> Floats:
        """[row, column]: what two options add to the losses beyond their separate effects."""
        coupling = np.zeros((len(rows), len(columns)))
        if not coupling.size:
            return coupling
        bus = self._changes.bus
        shared = common_ancestors(self._archive.network.parent, bus[rows], bus[columns])
        parts = np.concatenate([self._current.real, self._current.imag], axis=1)
        left, right = parts[..., rows], parts[..., columns]
        for f in range(3):
            coupling += self._path[f, f].take(shared) * _inner(left[f], right[f])
            for g in range(f):
                both = _inner(np.vstack([left[f], left[g]]), np.vstack([right[g], right[f]]))
                coupling += self._path[f, g].take(shared) * both
        return 2 * coupling


def _binding_guards(archive: Archive, ranking: Ranking) -> list[Limit]:
    """Those broken by a plan that, but for the guards, is the best with its number of moves."""
    unguarded = replace(ranking, guards=())
    leaders = (archive.best(unguarded, count) for count in archive.counts if ranking.guards)
    records = [archive.record_of(leader.key) for leader in leaders if leader]
    return [x for x in ranking.guards if any(x.excess(x.of(record)) for record in records)]


def _inner(left: Floats, right: Floats) -> Floats:
    # Not `@`: for products this thin, waking BLAS's threads costs more than they save.
    product: Floats = np.einsum("ki,kj->ij", left, right)
    return product
