import tempfile

import pulp
import pytest

from core.model import Settings
from core.model.control import Control
from core.planning.balance import cbc, milp
from core.planning.planner import plan
from core.system import children
from tests.core.system.processes import solvers
from tests.feeders import random_feeder
from tests.published import feeder_named

# Three periods of uneven loads: CBC would work on this for hours.
HARD = random_feeder(2, 60, periods=3, laterals=False)


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    folder = tmp_path / "temp földer with spaces"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.chdir(folder)
    return folder


def test_cancel_ends_cbc_and_leaves_nothing(scratch):
    seen = []

    def cancel_once_cbc_runs(_fraction, _text):
        if running := solvers():
            seen.extend(running)
            assert list(scratch.iterdir())
            control.cancel()

    control = Control(cancel_once_cbc_runs)
    study = plan(HARD, Settings(max_moves=10, time_limit_s=3600), control)
    assert seen and not any(process.is_running() for process in seen)
    assert not list(scratch.iterdir())
    best = study.plans[0]
    assert (study.stopped, best.proven_optimal) == ("cancelled", False)
    assert best.figures.worst("unbalance_pct") < study.base.worst("unbalance_pct") / 10
    assert best.gap_pct > 0


def test_cbc_answers_in_a_folder_with_spaces(scratch, monkeypatch):
    outcomes = []

    def spy(*args, **options):
        outcomes.append(cbc.run_solver(*args, **options))
        return outcomes[-1]

    monkeypatch.setattr(milp, "run_solver", spy)
    monkeypatch.setattr(cbc, "_run_highs", None)
    plan(feeder_named("bus37"), Settings(max_moves=2, time_limit_s=600))
    assert outcomes[0].finished and outcomes[0].values["moves"] == 2
    assert not list(scratch.iterdir())


@pytest.mark.parametrize("value", [0.5, 1.0, 40.0])
def test_a_wrong_answer_from_the_solver_is_not_believed(value, monkeypatch):
    def wrong(problem, *_, **__):
        return cbc.Outcome({v.name: value for v in problem.variables()}, 1e9, finished=True)

    monkeypatch.setattr(milp, "run_solver", wrong)
    best = plan(HARD, Settings(max_moves=7, time_limit_s=600)).plans[0]
    assert len(best.moves) <= 7
    assert not best.proven_optimal


def test_a_bound_that_cbc_printed_rounded_up_is_not_overstated(tmp_path):
    (tmp_path / "answer.txt").write_text("Stopped on time - objective value 1200.0\n")
    (tmp_path / children.LOG).write_text(f"Lower bound:   {1110.546:g}\n")
    outcome = cbc._read_cbc(tmp_path, pulp.COIN_CMD(), pulp.LpProblem("p"), ([], []), 0.0)
    assert 1110.54 < outcome.bound <= 1110.546
