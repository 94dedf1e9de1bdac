"""Five-move loss plans on large feeders, and the sweep beside power-grid-model's batch.

pip install ".[benchmark]"
python -m tests.benchmarks.scale
"""

import math
import multiprocessing
import threading
import time
from dataclasses import replace

import numpy as np
import psutil

from core.flow import compile_feeder, solve
from core.model import Settings, apply_moves
from core.planning.planner import plan
from tests.enumeration import read_batches
from tests.feeders import random_feeder

TOLERANCE_PU = 1e-8
BATCH = 200


def sagging(buses, **shape):
    """A random feeder stretched until it sags about 6 %: a slack one converges too easily."""
    feeder = random_feeder(1, buses, **shape)
    stretch = 0.06 / (1 - solve(feeder).figures.heaviest.min_voltage_pu)
    sections = (replace(s, length_m=s.length_m * stretch) for s in feeder.sections)
    return replace(feeder, sections=tuple(sections))


def time_a_plan(buses, chain):
    feeder, process, peak = sagging(buses, chain=chain), psutil.Process(), [0]

    def watch():
        while True:
            peak[0] = max(peak[0], process.memory_info().rss)
            time.sleep(0.005)

    threading.Thread(target=watch, daemon=True).start()
    started = time.perf_counter()
    study = plan(feeder, Settings(objective="loss", time_limit_s=600))
    losses_kw = study.base.heaviest.loss_kw, study.plans[0].figures.heaviest.loss_kw
    return time.perf_counter() - started, peak[0] / 2**20, losses_kw


def grid_model(feeder):
    from power_grid_model import PowerGridModel, initialize_array

    number = {name: k for k, name in enumerate(feeder.bus_names())}
    sizes = {"node": len(number), "asym_line": len(feeder.sections)}
    sizes |= {"asym_load": len(feeder.loads), "source": 1}
    data, first = {}, 0
    for kind, size in sizes.items():
        data[kind] = initialize_array("input", kind, size)
        data[kind]["id"] = np.arange(first, first + size)
        first += size
    node, line, load, source = data.values()
    node["u_rated"] = feeder.source.kv * 1000
    line["from_node"] = [number[s.from_bus] for s in feeder.sections]
    line["to_node"] = [number[s.to_bus] for s in feeder.sections]
    line["from_status"] = line["to_status"] = 1
    line["c0"] = line["c1"] = 0
    conductors = {conductor.name: conductor for conductor in feeder.conductors}
    for part in "rx":
        for i, j in zip(*np.tril_indices(3), strict=True):
            line[f"{part}_{'abc'[i]}{'abc'[j]}"] = [
                getattr(conductors[s.conductor], f"{part}_ohm_per_km")[i][j] * s.length_m / 1000
                for s in feeder.sections
            ]
    load["node"] = [number[each.bus] for each in feeder.loads]
    load["status"], load["type"] = 1, 0
    load["p_specified"], load["q_specified"] = watts(feeder)
    source["node"], source["status"], source["u_ref"], source["sk"] = 0, 1, 1.0, 1e20
    return PowerGridModel(data), load["id"]


def watts(feeder):
    return np.array([[x.kw[0] for x in feeder.loads], [x.kvar[0] for x in feeder.loads]]) * 1000


def race(buses):
    """The same five-move plans through both, on one thread each, to the same tolerance."""
    from power_grid_model import initialize_array

    feeder, rng = sagging(buses, laterals=False), np.random.default_rng(0)
    network = compile_feeder(feeder)
    choices = np.zeros((BATCH, len(network.sites)), np.int8)
    sites = np.array([rng.choice(len(network.sites), 5, replace=False) for _ in range(BATCH)])
    np.put_along_axis(choices, sites, rng.integers(1, 3, sites.shape), axis=1)
    model, ids = grid_model(feeder)
    update = initialize_array("update", "asym_load", sites.shape)
    update["id"] = ids[sites]
    for k, moved in enumerate(sites):
        moves = [network.sites[site].move(int(choices[k, site])) for site in moved]
        powers = watts(apply_moves(feeder, moves))
        update["p_specified"][k], update["q_specified"][k] = powers[:, moved]

    def ours():
        batches = read_batches(network, choices, tolerance_pu=TOLERANCE_PU)
        return np.concatenate([batch.loss_kw[:, 0] for batch in batches])

    def theirs(method):
        result = model.calculate_power_flow(
            symmetric=False,
            error_tolerance=TOLERANCE_PU,
            max_iterations=100,
            calculation_method=method,
            update_data={"asym_load": update},
            output_component_types={"source": ["p"], "node": ["u_pu"]},
        )
        return (result["source"]["p"].sum(axis=(1, 2)) - watts(feeder)[0].sum()) / 1000

    losses_kw, rates = {}, {}
    runs = {"Rephase": ours}
    for method in ("iterative_current", "newton_raphson"):
        runs[f"power-grid-model {method}"] = lambda method=method: theirs(method)
    for name, run in runs.items():
        best_s = math.inf
        for _ in range(3):
            started = time.perf_counter()
            losses_kw[name] = run()
            best_s = min(best_s, time.perf_counter() - started)
        rates[name] = BATCH / best_s
    apart_kw = max(abs(each - losses_kw["Rephase"]).max() for each in losses_kw.values())
    shown = "; ".join(f"{name} {rate:,.0f}" for name, rate in rates.items())
    print(f"  {buses:,} buses: {shown}. Losses agree within {apart_kw:.1g} kW")


def main():
    print("A five-move loss plan, each in a fresh process")
    first_s = None
    for buses, chain in ((2000, False), (20_000, False), (20_000, True)):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            seconds, peak_mb, (before_kw, after_kw) = pool.apply(time_a_plan, (buses, chain))
        first_s = first_s or seconds
        print(
            f"  {buses:,} buses{' in a chain' * chain}: "
            f"{seconds:.2f} s ({seconds / first_s:.1f}×), "
            f"{peak_mb:.0f} MB, losses {before_kw:.2f} to {after_kw:.2f} kW"
        )
    print("Plans a second")
    for buses in (36, 2000):
        race(buses)


if __name__ == "__main__":
    main()
