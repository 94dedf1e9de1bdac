"""What scripts may rely on. A name or key may be added here, and never taken away."""

import json
import re

from pytest import approx

import core
from main import main
from tests.shared import ROOT

RELEASED = """Bus Capacitor Conductor Feeder Figures InputError Load Move NoPlanError
NoSolutionError Period Plan Problem Project RephaseError Section Settings Source State Study
apply_moves evaluate figures plan read validate write"""


def manual(page):
    return (ROOT / "docs" / page).read_text("utf-8")


def test_the_public_names_are_there_and_in_the_manual():
    assert set(RELEASED.split()) <= set(core.__all__)
    for name in core.__all__:
        assert getattr(core, name).__name__ == name
        assert f"`{name}" in manual("python.md")


def test_the_manuals_example_runs():
    names = {}
    exec(re.search(r"```python\n(.*?)```", manual("python.md"), re.DOTALL)[1], names)
    feeder, best = names["project"].feeder, names["best"]
    assert core.validate(feeder) == []
    after = core.figures(core.apply_moves(feeder, best.moves))
    assert after.heaviest.loss_kw == approx(64.2718, abs=1e-4)
    assert core.evaluate(feeder, best.moves).saving_kw == approx(76.1357 - 64.2718, abs=1e-4)


def test_every_json_key_is_in_the_manual(capsys):
    assert main(["plan", "bus4", "--json"]) == 0
    study = json.loads(capsys.readouterr().out)
    named = set(re.findall(r"`(\w+)`", manual("command-line.md")))
    assert {*study, *study["rotations"][0]} <= named
