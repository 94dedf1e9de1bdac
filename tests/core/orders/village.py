"""A small feeder with one of every kind of site, and helpers to draft its orders."""

import random
from dataclasses import replace
from unittest.mock import patch

import numpy as np

from core.editing.field_results import issue
from core.flow import compile_feeder
from core.flow.wiring import choices_of
from core.model import (
    Bus,
    Capacitor,
    Conductor,
    Feeder,
    Load,
    Move,
    Section,
    Settings,
    Source,
    sites_of,
)
from core.model.moves import resolve
from core.orders.drafting import draft_order
from core.planning.appraisal import evaluate
from core.planning.safety.sequence import SiteSequence
from tests.enumeration import read_batches
from tests.feeders import random_feeder

HOUSE = Move("load", "house", "2", "A", "B")
MILL = Move("load", "mill", "3", "ABC", "BCA")
MILL_SWAP = Move("load", "mill", "3", "AB", "BA")
PUMP = Move("load", "pump", "7", "AB", "BC")
ROOF = Move("load", "roof", "7", "C", "A")
LANE = Move("tap", "lane", "3", "AB", "BC")
FARM = Move("load", "farm", "4", "A", "B")  # on the lane
SPUR = Move("tap", "spur", "5", "B", "A")  # off the lane


def village():
    def load(name, bus, *kw, **rest):
        return Load(name, bus, (kw,), (tuple(0.3 * p for p in kw),), **rest)

    def line(name, start, end, phases="ABC", **rest):
        return Section(name, start, end, phases, "wire", 400.0, **rest)

    r = ((0.4, 0.1, 0.1), (0.1, 0.4, 0.1), (0.1, 0.1, 0.4))
    x = ((0.7, 0.3, 0.25), (0.3, 0.7, 0.28), (0.25, 0.28, 0.7))
    places = [(0, 0), (4, 0), (8, 1), (8, 4), (11, 5), (11, 8), (13, 1)]
    return Feeder(
        name="Village",
        geographic=True,
        source=Source("1", 12.47),
        conductors=(Conductor("wire", r, x),),
        buses=tuple(
            Bus(str(k), -3.7 + east / 1000, 40.4 + north / 1000)
            for k, (east, north) in enumerate(places, 1)
        ),
        sections=(
            line("main1", "1", "2"),
            line("main2", "2", "3"),
            line("lane", "3", "4", "AB", address="Pole 31"),
            line("booster", "4", "5", "AB", kind="regulator", ratio=(1.0125, 1.00625, 1.0)),
            line("spur", "5", "6", "B"),
            line("main3", "3", "7"),
            line("tie", "6", "7", "B", kind="switch", open=True),
        ),
        loads=(
            load("house", "2", 126.0, 0.0, 0.0, customers=12, address="4 Elm Row"),
            load("mill", "3", 300.0, 200.0, 100.0, customers=1),
            load("farm", "4", 90.0, 0.0, 0.0, customers=2),
            load("barn", "5", 0.0, -15.0, 0.0),
            load("cottages", "6", 0.0, 60.0, 0.0, customers=7),
            load("pump", "7", 80.0, 0.0, 0.0, connection="delta", customers=1),
            load("roof", "7", 0.0, 0.0, -40.0),
        ),
        capacitors=(Capacitor("bank", "5", (25.0, 0.0, 0.0)),),
    )


def drafted(feeder, moves, settings=None, issued=(), as_listed=False):
    """With `as_listed`, the steps keep the order of `moves`."""
    settings = settings or Settings(max_moves=None, allow_reversal=True)
    network, plan = compile_feeder(feeder), evaluate(feeder, moves, settings)
    if not as_listed:
        return draft_order(network, settings, plan, issued)
    listed = resolve(network.sites, moves)
    sequence = SiteSequence(tuple(listed), tuple(listed.values()), True)
    with patch("core.orders.drafting.sequence_of", return_value=sequence):
        return draft_order(network, settings, plan, issued)


def with_order(project, moves):
    """The project with one more issued order, in the order of `moves`, and that order's number."""
    order = drafted(project.feeder, moves, issued=project.orders, as_listed=True)
    return issue(project, order), order.number


def mixed_feeder(seed, buses):
    """A random one with two periods, in which at least half the buses give a site to move."""
    feeders = (random_feeder(1000 * seed + k, buses, periods=2, rich=True) for k in range(1000))
    return next(f for f in feeders if len(random_moves(f, buses, 0)) >= buses / 2)


def random_moves(feeder, count, seed):
    """Taps and the sites below them come first, since they are the hard case."""
    rng = random.Random(seed)
    sites = [site for site in sites_of(feeder) if site.permutations()]
    sites.sort(key=lambda s: rng.random() - 0.6 * (s.kind == "tap" or len(s.available) == 2))
    return [site.move(rng.choice(site.permutations())) for site in sites[:count]]


def helpful_plan(seed, count):
    """A feeder with taps and a watched section, and moves that together lower its losses.

    They are the best of some random draws, so that they depend on each other as a planner's do.
    """
    for attempt in range(1000 * seed, 1000 * seed + 1000):
        feeder = random_feeder(attempt, 8 + 2 * count, periods=2)
        if len(random_moves(feeder, 99, 0)) < 2 * count:
            continue
        sections = (replace(s, watch_neutral=k == 3) for k, s in enumerate(feeder.sections))
        feeder = replace(feeder, sections=tuple(sections))
        network = compile_feeder(feeder)
        plans = [[], *(random_moves(feeder, count, draw) for draw in range(40))]
        choices = np.array([choices_of(network, moves) for moves in plans])
        loss_kw = np.concatenate([batch.loss_kw for batch in read_batches(network, choices)])
        if best := plans[(loss_kw / loss_kw[0]).max(axis=1).argmin()]:
            return feeder, best
    raise AssertionError(f"no helpful plan for seed {seed}")


def on_one_line(rest, **moved):
    """Loads at the end of one line: `rest` in kW by phase, and (phase, kW, new phase) by name."""
    loads = [Load("rest", "2", (tuple(map(float, rest)),))]
    for name, (phase, kw, _) in moved.items():
        loads.append(Load(name, "2", (tuple(float(kw) if p == phase else 0.0 for p in "ABC"),)))
    line = Section("line", "1", "2", "ABC", "wire", 2000.0)
    feeder = replace(village(), sections=(line,), loads=tuple(loads), capacitors=(), buses=())
    return feeder, [Move("load", name, "2", old, new) for name, (old, _, new) in moved.items()]


def as_planned(feeder):
    """Without the marks that results leave on the sites that a crew has seen."""

    def unmarked(elements):
        return tuple(replace(each, phase_status="on record") for each in elements)

    return replace(feeder, loads=unmarked(feeder.loads), sections=unmarked(feeder.sections))


def with_load(feeder, named, **changes):
    loads = tuple(replace(x, **changes) if x.name == named else x for x in feeder.loads)
    return replace(feeder, loads=loads)


def load_named(feeder, name):
    return next(load for load in feeder.loads if load.name == name)
