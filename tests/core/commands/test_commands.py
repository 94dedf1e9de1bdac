import json
import os
import re
import subprocess
import sys
from dataclasses import replace

import pytest
from pypdf import PdfReader
from pytest import approx

import core
from core.commands.arguments import COMMANDS
from core.origin import Origin
from main import main
from tests.controlled import controlled_feeder
from tests.published import BUS37_SOLUTION
from tests.shared import ROOT, SHARED, needs_shared

TABLES = SHARED / "tables"


@pytest.fixture
def run(capsys):
    def run(*arguments, status=0):
        try:
            found = main([str(argument) for argument in arguments])
        except SystemExit as exit:
            found = exit.code
        out, err = capsys.readouterr()
        assert found == status, err
        if status:
            assert out == ""
            return err
        return json.loads(out) if "--json" in arguments else out

    return run


def test_flow_prints_the_state_of_the_interface(run):
    state = run("flow", "bus37", "--json")
    assert state["loss_kw"] == approx(76.13568, abs=1e-5)
    assert state["unbalance_pct"] == approx(22.14082, abs=1e-5)
    assert state["phase_kw"] == [727, 639, 1091]
    assert state["head_amps"] == approx([304.87, 262.35, 454.26], abs=0.005)
    assert state["neutral_amps"] == approx(172.68, abs=0.005)
    assert state["min_voltage_pu"] == approx(0.93652, abs=1e-5)
    assert "76.1357 kW" in run("flow", "bus37")


def test_flow_applies_codes_or_moves(run):
    state = run("flow", "bus37", "--connections", BUS37_SOLUTION, "--json")
    assert state["loss_kw"] == approx(66.5829, abs=1e-4)
    assert run("flow", "bus37", "--move", "19:a=b", "--json")["loss_kw"] == approx(69.251, abs=1e-4)


def test_with_periods_the_keys_describe_the_heaviest(run):
    state = run("flow", "synthetic", "--json")
    heaviest = max(state["periods"], key=lambda period: sum(period["phase_kw"]))
    assert len(state["periods"]) == 3
    assert {key: state[key] for key in heaviest} == heaviest


def test_plan_prints_the_json_of_the_interface(run):
    found = run("plan", "bus37", "--objective", "loss", "--max-moves", 1, "--json")
    best = found["plans"][0]
    assert best["moves"] == [{"site": "19", "bus": "19", "kind": "load", "phases": {"A": "B"}}]
    assert best["proven_optimal"] is True
    assert found["base"].keys() <= best.keys()
    marks = {rotation["code"]: rotation["within_limits"] for rotation in found["rotations"]}
    assert marks == {1: True, 2: False, 3: False, 4: False, 5: False, 6: False}


def test_plan_in_words(run):
    text = run("plan", "bus37", "--objective", "loss", "--max-moves", 1)
    assert "1. Bus 19: A to B" in text
    assert "69.2510 kW" in text


def test_plans_checked_in_opendss(run):
    asked = "plan", "bus37", "--objective", "loss", "--max-moves", 1, "--check"
    stands, best, *_ = run(*asked, "--json")["opendss"]
    assert (stands["loss_kw"], best["loss_kw"]) == approx((76.1357, 69.2510), abs=0.002)
    assert (stands["min_voltage_pu"], stands["max_voltage_pu"]) == approx((0.9365, 1), abs=1e-4)
    assert "Rephase / OpenDSS" in run(*asked)


def test_locks_and_pins(run):
    found = run("plan", "bus37", "--lock", 19, "--lock", "load:18", "--pin", "36:B=C", "--json")
    for plan in found["plans"]:
        moves = {move["site"]: move["phases"] for move in plan["moves"]}
        assert moves["36"] == {"B": "C"}
        assert not moves.keys() & {"18", "19"}


def test_a_project_keeps_its_limits_and_the_stated_defaults_hold(run, tmp_path):
    settings = core.Settings(objective="loss", max_moves=3, max_unbalance_pct=1.71)
    core.write(replace(core.read("bus37"), settings=settings), path := tmp_path / "mine.rephase")
    usual = run("plan", path, "--json")["plans"]
    assert (usual[0]["label"], len(usual[0]["moves"])) == ("Best balance", 5)
    assert all(plan["unbalance_pct"] <= 1.71 for plan in usual)
    saved = run("plan", path, "--saved-settings", "--allow-reversal", "--json")["plans"][0]
    assert saved["loss_kw"] == approx(65.3029, abs=1e-4)


@needs_shared
def test_the_shared_tables(run):
    def table(name, kv):
        conductors = TABLES / f"{name}-conductors.csv"
        return TABLES / f"{name}.csv", "--conductors", conductors, "--kv", kv

    assert run("flow", *table("bus25", 4.16), "--json")["loss_kw"] == approx(75.4206, abs=1e-4)
    for command in ("flow", "plan"):
        assert "Voltage collapse" in run(command, *table("bus4", 11.4), "--json", status=3)
    best = run("plan", TABLES / "bus15.csv", "--max-moves", 1, "--json")["plans"][0]
    assert (best["loss_kw"], best["unbalance_pct"]) == (None, approx(5.9796, abs=5e-5))


@needs_shared
def test_a_survey_for_losses_asks_for_the_voltage_that_is_missing(capsys):
    assert main(["survey", str(TABLES), "--objective", "loss", "--json"]) != 0
    rows = json.loads(capsys.readouterr().out)["feeders"]
    assert len(rows) == 5
    assert all("give it with --kv" in row["error"] for row in rows)


def test_a_fault_of_our_own_is_a_message_too(run, monkeypatch):
    monkeypatch.setattr("core.commands.runner.flow_of", lambda *_: 1 / 0)
    assert "error of its own (ZeroDivisionError" in run("flow", "bus37", status=1)


def test_no_plan_is_exit_3(run):
    said = run("plan", "bus37", "--max-moves", 1, "--max-unbalance", 1, "--json", status=3)
    assert "The limit that binds is load unbalance U at most 1 %" in said


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("flow nowhere.csv", "nowhere.csv: there is no such file"),
        ("flow bus38", "the examples: bus4, bus15, bus37"),
        ("flow bus37 --connections 1,2", "2 connection codes were given for 36 buses"),
        ("flow bus4 --connections 1,2,3,7", "code 7 is not one of 1 to 6"),
        ("flow bus37 --move 19:B=C", "Load 19 is not on phase B"),
        ("flow bus37 --kv 11", "are for tables"),
        ("flow bus37 --head Line.1", "are for OpenDSS models"),
        ("plan bus37 --lock 199", 'no site named "199". Did you mean 19'),
        ("plan bus37 --pin 19", "write SITE:OLD=NEW"),
        ("plan bus37 --max-moves -1", "not a whole number"),
        ("plan bus37 --time-limit nan", "not a number"),
        ("plan bus37 --time-limit 0", "Time limit must be at least"),
        ("plan bus37 --export order.doc", "must end in one of .pdf"),
        ("plan bus37 --export no/such/order.pdf", "its folder does not exist"),
    ],
)
def test_bad_input_is_exit_2_with_the_cause(run, arguments, words):
    assert words in run(*arguments.split(), status=2)


def test_a_bad_row_is_named_and_the_input_is_never_overwritten(run, tmp_path):
    path = tmp_path / "feeder.csv"
    path.write_text("from,to,pa_kw,pb_kw,pc_kw\n1,2,5,0,0\n2,3,lots,0,0\n")
    said = run("flow", path, status=2)
    assert "feeder.csv" in said and "row 3" in said and "lots" in said
    assert "is the file being read" in run("plan", path, "--export", path, status=2)


@pytest.mark.parametrize("suffix", [".rephase", ".xlsx", ".dss"])
def test_convert_keeps_the_figures(run, tmp_path, suffix):
    run("convert", "bus37", path := tmp_path / f"a copy{suffix}")
    assert run("flow", path, "--json")["loss_kw"] == approx(76.1357, abs=0.001)


def test_commands_need_no_display_and_load_qt_only_to_draw(tmp_path):
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {name: value for name, value in os.environ.items() if name not in hidden}

    def loads_qt(*names):
        command = [sys.executable, "-X", "importtime", ROOT / "main.py", "plan", "bus37", "--json"]
        command += ["--objective=loss", "--max-moves=1", *(f"--export={name}" for name in names)]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True)
        assert done.returncode == 0, done.stderr[-2000:]
        assert json.loads(done.stdout)["plans"]
        return b"PySide6" in done.stderr

    assert not loads_qt("order.csv", "order.xlsx", "edit.dss")
    assert loads_qt("order.pdf")
    words = "Bus 19: move the 126 kW load from phase A to phase B"
    assert words in (tmp_path / "order.csv").read_text("utf-8-sig")
    pages = " ".join(page.extract_text() for page in PdfReader(tmp_path / "order.pdf").pages)
    assert words in " ".join(pages.split())


def test_every_option_is_in_the_manual(capsys):
    for command in COMMANDS:
        with pytest.raises(SystemExit):
            main([command, "--help"])
    options = set(re.findall(r"^  (--[a-z-]+)", capsys.readouterr().out, re.MULTILINE))
    manual = (ROOT / "docs/command-line.md").read_text("utf-8")
    assert len(options) > 40
    assert options - set(re.findall(r"--[a-z-]+", manual)) == set()


def test_the_version(run):
    assert run("--version") == f"Rephase {core.__version__}\n"


def test_controls_act_unless_they_are_held(run, tmp_path):
    core.write(core.Project(controlled_feeder(1)), path := tmp_path / "a.rephase")
    usual, acting, held = (
        run("flow", path, *option, "--json")
        for option in ([], ["--controls=act"], ["--controls=hold"])
    )
    assert usual == acting
    assert any(tap["position"] != tap["found"] for tap in acting["taps"])
    assert all(tap["position"] == tap["found"] for tap in held["taps"])
    row = run("survey", tmp_path, "--controls=hold", "--max-moves=0", "--json")["feeders"][0]
    assert row["loss_kw"] == approx(held["loss_kw"]) != acting["loss_kw"]


def test_locks_by_kind_and_unlocking(run, tmp_path):
    def best(change, *options):
        project = core.read("bus37")
        loads = [replace(e, **change) if e.name == "19" else e for e in project.feeder.loads]
        feeder = replace(project.feeder, loads=tuple(loads))
        core.write(replace(project, feeder=feeder), path := tmp_path / "a.rephase")
        found = run("plan", path, "--objective=loss", "--max-moves=1", "--json", *options)
        return found["plans"][0]["moves"][0]["site"]

    assert best({"locked": True}, "--unlock", 19) == "19" != best({"locked": True})
    assert best({"underground": True}) == "19" != best({"underground": True}, "--lock-underground")
    assert best({"customers": 9}, "--lock-above-customers", 9) == "19"
    assert best({"customers": 9}, "--lock-above-customers", 8) != "19"


def test_the_target_decides_whether_visits_that_lose_money_are_recommended(run):
    asked = "plan", "bus37", "--objective=recommended", "--energy-price=0", "--json"
    asked += ("--voltage-band=0.9,1.1",)
    assert run(*asked, "--target-unbalance=50")["plans"][0]["moves"] == []
    assert run(*asked, "--target-unbalance=20")["plans"][0]["current_unbalance_pct"] <= 20


def test_an_import_that_disagrees_needs_the_planners_word(run, tmp_path):
    project = replace(core.read("bus4"), origin=Origin(disagreement="Its losses are 30 % off"))
    core.write(project, path := tmp_path / "a.rephase")
    asked = "plan", path, "--objective=loss", "--max-moves=1", "--export", tmp_path / "order.csv"
    said = run(*asked, status=2)
    assert "30 % off" in said and "--accept-disagreement" in said
    assert not (tmp_path / "order.csv").exists()
    run(*asked, "--accept-disagreement")
    assert (tmp_path / "order.csv").exists()


def test_an_import_shows_its_totals_by_phase(run, tmp_path, capsys):
    run("convert", "bus37", path := tmp_path / "a.csv")
    assert main(["flow", str(path), "--json"]) == 0
    assert "727 kW on A, 639 kW on B and 1,091 kW on C" in capsys.readouterr().err
