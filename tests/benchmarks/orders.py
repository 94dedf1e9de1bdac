"""Time to draft a work order, and how good its order of steps is beside two baselines."""

import time
from dataclasses import replace
from unittest.mock import patch

from core.flow import compile_feeder, flow_of
from core.formats.project_file import project_bytes
from core.model import Settings
from core.orders import sequence
from core.orders.drafting import draft_order
from core.planning.appraisal import evaluate
from core.project import Project
from tests.core.orders.village import drafted, mixed_feeder, random_moves
from tests.feeders import random_feeder

PLANS = 30


def speed():
    print("buses  moves  draft (CPU s)  one power flow (CPU s)  kept in the project (kB)")
    for buses, count in ((2_000, 5), (20_000, 5), (2_000, 40), (20_000, 40)):
        feeder = random_feeder(1, buses)
        network, plan = compile_feeder(feeder), evaluate(feeder, random_moves(feeder, count, 1))
        start = time.process_time()
        flow_of(network)
        middle = time.process_time()
        order = draft_order(network, Settings(), plan)
        seconds = time.process_time() - middle
        size_kb = len(project_bytes(Project(orders=(order,)))) / 1000
        print(f"{buses:6} {count:5} {seconds:14.2f} {middle - start:23.3f} {size_kb:25.0f}")


def quality():
    """Plans of 12 moves are small enough for the exact order to be known."""
    excess = {"search for large plans": [], "moves as the plan lists them": []}
    for seed in range(PLANS):
        feeder = mixed_feeder(seed, 30)
        sections = (replace(s, watch_neutral=k % 9 == 4) for k, s in enumerate(feeder.sections))
        feeder = replace(feeder, sections=tuple(sections))
        moves = evaluate(feeder, random_moves(feeder, 12, seed)).moves
        exact = drafted(feeder, moves)
        with patch.object(sequence, "MOST_EXACT", 0):
            searched = drafted(feeder, moves)
        best, found = (
            max(step.expected.worst_neutral_amps for step in order.steps[:-1])
            for order in (exact, searched)
        )
        network = compile_feeder(feeder)
        listed = max(
            flow_of(network, moves[:k]).figures.worst("watched_neutral_amps")
            for k in range(1, len(moves))
        )
        for values, amps in zip(excess.values(), (found, listed), strict=True):
            values.append(100 * (amps / best - 1))
    print(f"\nPeak neutral current above that of the exact order, on {PLANS} plans of 12 moves")
    for name, values in excess.items():
        equal = sum(value < 1e-4 for value in values)
        print(
            f"{name}: equal on {equal}, mean {sum(values) / PLANS:.2f} %, worst {max(values):.2f} %"
        )


if __name__ == "__main__":
    speed()
    quality()
