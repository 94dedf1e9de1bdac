"""Every plan of a small feeder, by plain loops: the reference that the searches must equal."""

import itertools
import random
from dataclasses import replace

import numpy as np

from core.flow import compile_feeder
from core.flow.metrics import read
from core.flow.solver import solve_batches
from core.model import Settings
from tests.feeders import random_feeder


def read_batches(network, choices, **options):
    return (read(network, *solved) for solved in solve_batches(network, choices, **options))


def every_plan(feeder, settings):
    """Each figure, as an array over all the plans that move only what may be moved."""
    network = compile_feeder(feeder)
    ways = {
        i: site.permutations(settings.allow_reversal)
        for i, site in enumerate(network.sites)
        if not site.locked
    }
    plans = []
    for count in range(1 + (len(ways) if settings.max_moves is None else settings.max_moves)):
        for sites in itertools.combinations(ways, count):
            for permutations in itertools.product(*(ways[i] for i in sites)):
                plans.append(np.zeros(len(network.sites), np.int8))
                plans[-1][list(sites)] = permutations
    batches = list(read_batches(network, np.array(plans)))

    def joined(name):
        return np.concatenate([getattr(batch, name) for batch in batches])

    moves = np.count_nonzero(plans, axis=1)
    energy_kwh = joined("loss_kw") @ [period.hours for period in feeder.periods]
    price = settings.energy_price_per_kwh * settings.horizon_years
    return {
        "moves": moves,
        "loss": energy_kwh,
        "cost": energy_kwh * price + moves * settings.visit_cost,
        "unbalance": joined("unbalance_pct").max(axis=1),
        "neutral": joined("watched_neutral_amps").max(axis=1),
        "min_voltage": joined("min_voltage_pu").min(axis=1),
        "max_voltage": joined("max_voltage_pu").max(axis=1),
        "loading": joined("max_loading_pct").max(axis=1),
    }


def within_limits(plans, settings):
    kept = np.ones(len(plans["moves"]), bool)
    for name, most in [
        ("unbalance", settings.max_unbalance_pct),
        ("neutral", settings.max_neutral_amps),
        ("max_voltage", settings.max_voltage_pu),
        ("loading", 100 if settings.keep_ampacity else None),
    ]:
        if most is not None:
            kept &= plans[name] <= most
    if settings.min_voltage_pu is not None:
        kept &= plans["min_voltage"] >= settings.min_voltage_pu
    return kept


def objective_of(plan, settings):
    figures = plan.figures
    price = settings.energy_price_per_kwh * settings.horizon_years
    return {
        "loss": figures.energy_loss_kwh,
        "cost": figures.energy_loss_kwh * price + len(plan.moves) * settings.visit_cost,
        "unbalance": max(state.unbalance_pct for state in figures.periods),
        "neutral": max(state.watched_neutral_amps for state in figures.periods),
    }[settings.objective]


def random_case(seed, objective, buses=13):
    """A feeder with taps, periods and locks, and limits that rule out some of the best plans."""
    rng = random.Random(seed)
    feeder = random_feeder(seed, buses, periods=rng.choice((1, 2, 3)), rich=seed % 2 == 1)
    feeder = replace(
        feeder,
        loads=tuple(replace(load, locked=rng.random() < 0.1) for load in feeder.loads),
        sections=tuple(replace(s, watch_neutral=rng.random() < 0.1) for s in feeder.sections),
    )
    settings = Settings(
        objective=objective,
        max_moves=3,
        allow_reversal=rng.random() < 0.5,
        visit_cost=300,
        time_limit_s=600,
    )
    plans = every_plan(feeder, settings)
    share = rng.choice((0.002, 0.02, 0.2))
    for limit in rng.sample(("unbalance", "neutral", "voltage", "ceiling", "ampacity"), seed % 3):
        if limit == "unbalance":
            most = np.quantile(plans["unbalance"], share) + 1e-4
            settings = replace(settings, max_unbalance_pct=float(most))
        elif limit == "neutral":
            most = np.quantile(plans["neutral"], share) + 1e-3
            settings = replace(settings, max_neutral_amps=float(most))
        elif limit == "voltage":
            least = np.quantile(plans["min_voltage"], 1 - share) - 1e-6
            settings = replace(settings, min_voltage_pu=float(least))
        elif limit == "ceiling":
            most = np.quantile(plans["max_voltage"], share) + 1e-6
            settings = replace(settings, max_voltage_pu=float(most))
        else:
            factor = np.quantile(plans["loading"], share) / 100 + 1e-5
            rated = [replace(c, rating_amps=c.rating_amps * factor) for c in feeder.conductors]
            feeder = replace(feeder, conductors=tuple(rated))
            plans["loading"] /= factor
            settings = replace(settings, keep_ampacity=True)
    return feeder, settings, plans
