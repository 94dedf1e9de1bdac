"""Time to draft a work order, how good its order of steps is, and how its fallbacks hold."""

import time
from collections import Counter
from dataclasses import replace
from unittest.mock import patch

from core.flow import compile_feeder, flow_of
from core.formats.project_file import project_bytes
from core.model import Settings
from core.orders import advice
from core.orders.drafting import draft_order
from core.planning import planner
from core.planning.appraisal import evaluate
from core.planning.safety import sequence
from core.planning.safety.allowance import allowance_of
from core.project import Project
from tests.core.orders.crew import always_carrying_on, broken_promises
from tests.core.orders.village import drafted, mixed_feeder, random_moves
from tests.feeders import random_feeder

PLANS = 30


def timed(work, *arguments):
    start = time.process_time()
    return work(*arguments), time.process_time() - start


def speed():
    print("CPU seconds\nbuses  moves  one power flow  working order  the rest  stored (kB)")
    for buses, count in ((2_000, 5), (20_000, 5), (2_000, 40), (20_000, 40)):
        feeder = random_feeder(1, buses)
        network, plan = compile_feeder(feeder), evaluate(feeder, random_moves(feeder, count, 1))
        _, flow_s = timed(flow_of, network)
        _, order_s = timed(sequence.working_order, allowance_of(network, Settings()), plan.moves)
        order, rest_s = timed(draft_order, network, Settings(), plan)
        size_kb = len(project_bytes(Project(orders=(order,)))) / 1000
        print(f"{buses:6} {count:5} {flow_s:15.3f} {order_s:14.2f} {rest_s:9.2f} {size_kb:12.0f}")


def peak_amps(order):
    return max(order.highest_neutral_amps, order.disconnected_peak[1])


def quality():
    """Plans of 8 moves are small enough for the exact order to be known."""
    excess = {"search for large plans": [], "moves as the plan lists them": []}
    for seed in range(PLANS):
        feeder = mixed_feeder(seed, 24)
        sections = (replace(s, watch_neutral=k % 9 == 4) for k, s in enumerate(feeder.sections))
        feeder = replace(feeder, sections=tuple(sections))
        moves = evaluate(feeder, random_moves(feeder, 8, seed)).moves
        exact = drafted(feeder, moves)
        assert exact.best_sequence
        with patch.object(sequence, "MOST_EXACT", 0):
            searched = drafted(feeder, moves)
        listed = drafted(feeder, moves, as_listed=True)
        for values, order in zip(excess.values(), (searched, listed), strict=True):
            values.append(100 * (peak_amps(order) / peak_amps(exact) - 1))
    print(f"\nPeak neutral current above that of the exact order, on {PLANS} plans of 8 moves")
    for name, values in excess.items():
        equal = sum(value < 1e-3 for value in values)
        print(
            f"{name}: equal on {equal}, mean {sum(values) / PLANS:.2f} %, worst {max(values):.2f} %"
        )


def fallbacks():
    """Each step of the planner's own loss plans fails in each way, on the tests' power flow."""
    days, said, broken = 0, Counter(), Counter()
    for seed in range(PLANS):
        feeder = random_feeder(seed, 24)
        moves = planner.plan(feeder, Settings(objective="loss", time_limit_s=2)).plans[0].moves
        if not moves:
            continue
        order = drafted(feeder, moves)
        for name, followed in (("cards", order), ("carrying on", always_carrying_on(order))):
            failures, tried = broken_promises(feeder, followed)
            broken[name] += len({(number, str(truth)) for number, truth, _ in failures})
        days += tried
        for number, step in enumerate(order.steps[:-1], 1):
            said[advice.fallback_in_words(order, number, step.if_not_possible).split()[0]] += 1
    print(f"\nOf {days} days with one failed step, on {PLANS} feeders, a promise is broken on")
    print(
        f"{broken['cards']} by following the card, and on {broken['carrying on']} by carrying on."
    )
    print(f"Cards before the last: {said['carry']} say carry on, {said['leave']} leave steps out,")
    print(f"and {said['stop']} say stop.")


if __name__ == "__main__":
    speed()
    quality()
    fallbacks()
