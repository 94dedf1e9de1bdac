"""A crew that follows the cards, on a feeder solved with none of Rephase's own arithmetic.

Wires keep the letters that they have on record, and a move only changes which wire a lead is
clamped to. So nothing is renamed, and a wire's phase is found by tracing it to the source.
It knows lines and constant-power wye loads, listed from the source outwards.
"""

from dataclasses import dataclass, field, replace
from itertools import permutations

import numpy as np

from core.orders.order import Fallback


class Wires:
    def __init__(self, feeder):
        self.feeder, self._solved = feeder, {}
        self._feeding = {section.to_bus: section for section in feeder.sections}
        self._hours = np.array([period.hours for period in feeder.periods])
        self._heaviest = int(np.sum([load.kw for load in feeder.loads], axis=(0, 2)).argmax())
        ohm_per_km = {
            each.name: np.array(each.r_ohm_per_km) + 1j * np.array(each.x_ohm_per_km)
            for each in feeder.conductors
        }
        self._ohm = {s.name: ohm_per_km[s.conductor] * s.length_m / 1000 for s in feeder.sections}

    def site(self, name):
        """Its bus, and the wire of each of its leads on record."""
        for section in self.feeder.sections:
            if section.name == name:
                return section.from_bus, section.phases
        load = next(load for load in self.feeder.loads if load.name == name)
        return load.bus, "".join(w for k, w in enumerate("ABC") if load.kw[0][k])

    def phases_at(self, bus, clamps):
        """The phase that each wire there carries."""
        if bus not in self._feeding:
            return {wire: wire for wire in "ABC"}
        section = self._feeding[bus]
        above = self.phases_at(section.from_bus, clamps)
        onto = clamps.get(section.name, section.phases)
        return {wire: above[upper] for wire, upper in zip(section.phases, onto, strict=True)}

    def solve(self, clamps, off=None):
        """The highest watched neutral current, and the losses in a year and at the peak."""
        key = frozenset(clamps.items()), off
        if key not in self._solved:
            self._solved[key] = self._solve(clamps, off)
        return self._solved[key]

    def _solve(self, clamps, off):
        def joint(name, wires):
            matrix = np.zeros((3, 3))  # [own wire, the wire it is clamped to]
            for own, onto in zip(wires, clamps.get(name, wires), strict=True):
                matrix["ABC".index(own), "ABC".index(onto)] = 1
            return matrix

        feeder = self.feeder
        volts = feeder.source.kv * 1000 / 3**0.5 * np.exp(1j * np.radians([0, -120, 120]))
        voltage = {feeder.source.bus: np.tile(volts, (len(self._hours), 1))}
        lines = []
        for line in feeder.sections:
            if line.name != off and line.from_bus in voltage:
                lines.append((line, joint(line.name, line.phases)))
                voltage[line.to_bus] = voltage[line.from_bus] @ lines[-1][1].T
        power = {bus: np.zeros((len(self._hours), 3), complex) for bus in voltage}
        for load in feeder.loads:
            if load.name != off and load.bus in voltage:
                own = 1000 * (np.array(load.kw) + 1j * np.array(load.kvar))
                power[load.bus] += own @ joint(load.name, self.site(load.name)[1])

        for _ in range(8):
            amps = {b: np.conj(power[b] / np.where(v == 0, 1, v)) for b, v in voltage.items()}
            for line, matrix in reversed(lines):
                amps[line.from_bus] += amps[line.to_bus] @ matrix
            loss_kw = 0
            for line, matrix in lines:
                drop = amps[line.to_bus] @ self._ohm[line.name] * matrix.sum(axis=1)
                voltage[line.to_bus] = voltage[line.from_bus] @ matrix.T - drop
                loss_kw += (drop * amps[line.to_bus].conj()).real.sum(axis=1) / 1000
        watched = [feeder.source.bus, *(line.to_bus for line, _ in lines if line.watch_neutral)]
        neutral = max(np.abs(amps[bus].sum(axis=1)).max() for bus in watched)
        return neutral, np.array([loss_kw @ self._hours, loss_kw[self._heaviest]])


@dataclass
class Shift:
    """What a crew's day did to the feeder. Currents are in the order in which they came."""

    losses_before: np.ndarray
    losses_after: np.ndarray = None
    amps_after: float = 0.0
    until_failure: list = field(default_factory=list)
    settled: list = field(default_factory=list)  # after the failure, with every site on the line
    disconnected: list = field(default_factory=list)
    putting_back: list = field(default_factory=list)


def wrong_records(wires, step):
    """Each other way that the step's site could really be connected."""
    bus, leads = wires.site(step.move.site)
    ways = map("".join, permutations(wires.phases_at(bus, {}), len(leads)))
    return [{step.move.site: way} for way in ways if way != leads]


def follow(wires, order, failing, truth=None):
    """Step `failing` is not possible, or with `truth` its site is found on other phases.

    None where a wrong tap shows itself at an earlier card, whose line is then not as sketched.
    """
    clamps = dict(truth or {})
    amps, losses = wires.solve(clamps)
    shift, earlier = Shift(losses, until_failure=[amps]), {}
    card = order.steps[failing - 1]
    fallback = card.if_found_elsewhere if truth else card.if_not_possible
    for number, step in enumerate(order.steps, 1):
        if number == failing:
            for undone in fallback.put_back:
                site, clamps = order.steps[undone - 1].move.site, earlier[undone]
                shift.putting_back += [wires.solve(clamps, site)[0], wires.solve(clamps)[0]]
        if number == failing or number in fallback.leave_out:
            continue
        site = step.move.site
        bus, leads = wires.site(site)
        phase_of = wires.phases_at(bus, clamps)
        if truth and step.lateral_step == failing and number < failing:
            return None
        found = [phase_of[wire] for wire in clamps.get(site, leads)]
        assert "".join(sorted(found)) == step.leads, "a card names phases that are not there"
        wire_of = {phase: wire for wire, phase in phase_of.items()}
        during, earlier[number] = wires.solve(clamps, site)[0], clamps
        clamps = clamps | {site: "".join(wire_of[step.move.phases.get(p, p)] for p in found)}
        after = wires.solve(clamps)[0]
        if number < failing:
            shift.until_failure += [during, after]
        else:
            shift.disconnected.append(during)
            shift.settled.append(after)
    shift.amps_after, shift.losses_after = wires.solve(clamps)
    return shift


def broken_promises(feeder, order):
    """For every step failing in each way. Also gives the number of days that were tried."""
    wires, broken, days = Wires(feeder), [], 0
    stated = order.highest_neutral_amps + 1e-3
    with_site_off = max(stated, order.disconnected_peak[1] + 1e-3)
    for number, step in enumerate(order.steps, 1):
        for truth in (None, *wrong_records(wires, step)):
            if (shift := follow(wires, order, number, truth)) is None:
                continue
            days += 1
            unseen = order.wrong_record_amps + 1e-3 if truth else with_site_off
            kept = {
                "neutral": max(shift.settled, default=0) <= stated,
                "neutral, site off": max(shift.disconnected, default=0) <= with_site_off,
                "neutral until found": max(shift.until_failure + shift.putting_back) <= unseen,
                "neutral at the end": shift.amps_after
                <= max(shift.until_failure[0], order.after.worst_neutral_amps) + 1e-3,
                "losses": all(shift.losses_after <= shift.losses_before * (1 + 1e-5)),
            }
            broken += [(number, truth, promise) for promise, held in kept.items() if not held]
    return broken, days


def always_carrying_on(order):
    """Leaves out only the cards that name the phases after a tap that has failed."""

    def step_with(number, step):
        later = enumerate(order.steps[number:], number + 1)
        fallback = Fallback(tuple(n for n, other in later if other.lateral_step == number))
        return replace(step, if_not_possible=fallback, if_found_elsewhere=fallback)

    return replace(order, steps=tuple(step_with(*each) for each in enumerate(order.steps, 1)))
