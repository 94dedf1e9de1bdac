"""The published feeders: perfect balance beside the paper's own model, and losses over 20 seeds.

python -m tests.benchmarks.published
"""

import json
import statistics
import subprocess
import sys
import time

import pulp

from core.model import Settings
from core.planning.balance.cbc import cbc_path
from core.planning.planner import plan
from tests.published import BEST_KNOWN_LOSS_KW, feeder_named
from tests.shared import ROOT, SHARED

SEEDS = 20
PAPER_LIMIT_S = 30


def papers_model(feeder):
    """Nine binaries a bus, straight into CBC. Returns U, moves and whether it finished."""
    problem = pulp.LpProblem("paper", pulp.LpMinimize)
    three = range(3)
    x = {
        (k, f, g): problem.add_variable(f"x{k}_{f}_{g}", cat=pulp.LpBinary)
        for k in range(len(feeder.loads))
        for f in three
        for g in three
    }
    kw = [load.kw[0] for load in feeder.loads]
    total_kw = sum(map(sum, kw))
    away = [problem.add_variable(f"away{f}", 0) for f in three]
    problem += pulp.lpSum(away)
    for f in three:
        for k in range(len(kw)):
            problem += pulp.lpSum(x[k, f, g] for g in three) == 1
            problem += pulp.lpSum(x[k, g, f] for g in three) == 1
        on_phase = pulp.lpSum(x[k, f, g] * kw[k][g] for k in range(len(kw)) for g in three)
        problem += away[f] >= on_phase - total_kw / 3
        problem += away[f] >= total_kw / 3 - on_phase
    stats = problem.solve(pulp.COIN_CMD(path=cbc_path(), msg=False, timeLimit=PAPER_LIMIT_S))
    moves = sum(
        tuple(sum(round(x[k, f, g].value()) * old[g] for g in three) for f in three) != old
        for k, old in enumerate(kw)
    )
    finished = stats.status == pulp.LpSolveStatus.Optimal
    return 100 * problem.objective.value() / total_kw, moves, finished


def main():
    print("Lowest U, reversal allowed, no move limit")
    for name in ("bus15", "bus37"):
        command = [sys.executable, ROOT / "main.py", "plan", name, "--json"]
        started = time.perf_counter()
        out = subprocess.check_output([*command, "--allow-reversal", "--max-moves", "all"])
        best, middle = json.loads(out)["plans"][0], time.perf_counter()
        unbalance_pct, moves, finished = papers_model(feeder_named(name))
        print(
            f"  {name}: Rephase U {best['unbalance_pct']:.4f} %, {len(best['moves'])} moves, "
            f"proven {best['proven_optimal']}, {middle - started:.1f} s as a whole process; "
            f"the paper's model U {unbalance_pct:.4f} %, {moves} moves, proven {finished}, "
            f"{time.perf_counter() - middle:.1f} s"
        )

    print(f"Lowest losses, reversal allowed, no move limit, {SEEDS} seeds")
    for name, known_kw in BEST_KNOWN_LOSS_KW.items():
        if name in ("bus8", "bus25") and not SHARED.is_dir():
            print(f"  {name}: skipped, as ../shared is not there")
            continue
        feeder, losses_kw, seconds = feeder_named(name), [], []
        for seed in range(SEEDS):
            settings = Settings(objective="loss", max_moves=None, allow_reversal=True, seed=seed)
            started = time.perf_counter()
            losses_kw.append(plan(feeder, settings).plans[0].figures.heaviest.loss_kw)
            seconds.append(time.perf_counter() - started)
        print(
            f"  {name}: best known {known_kw:.4f} kW, reached by "
            f"{sum(kw < known_kw + 1e-4 for kw in losses_kw)} seeds; best {min(losses_kw):.5f}, "
            f"worst {max(losses_kw):.5f}; median {statistics.median(seconds):.2f} s, "
            f"slowest {max(seconds):.2f} s"
        )


if __name__ == "__main__":
    main()
