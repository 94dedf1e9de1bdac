"""The selected plan on the canvas, and trying moves from it."""

import random

import numpy as np
import pytest
from PySide6.QtCore import QPointF

from core.model import Move, Ref, apply_moves, sites_of
from core.orders.drafting import draft_order
from core.project import Project
from gui.canvas.content.scene import PHASE_BITS
from gui.canvas.painting.space import apart
from tests.feeders import random_feeder


def legend(planner):
    return " | ".join(entry.text for entry in planner.canvas.legend.entries)


def test_moves_are_numbered_as_the_order_numbers_them(planner, document):
    planner.open("bus37")
    document.choose([Move("load", "22", "22", "C", "B"), Move("load", "18", "18", "A", "B")])
    analysis = planner.settle()
    order = draft_order(analysis.network, document.project.settings, analysis.plan)
    listed = [step.move for step in order.steps]
    badges = {planner.canvas.scene.ref(m.item).name: m.text for m in planner.marks("badge")}
    assert badges == {m.site: f"{k + 1}  {m.old}→{m.new}" for k, m in enumerate(listed)}
    assert len(badges) == 2
    document.choose(None)
    planner.settle()
    assert not planner.marks("badge")
    assert not planner.panel.moments["after"].isEnabled()


def test_trying_a_load_on_another_phase_changes_the_figures(planner, document):
    planner.open("bus37")
    planner.pick(planner.menu(planner.load("22")), "Try on phase B")
    assert document.project.chosen == (Move("load", "22", "22", "C", "B"),)
    # Head amps of 304.9, 262.4 and 454.3: C is 113.8 A from their mean of 340.5.
    assert "Current unbalance 33.4 → " in legend(planner)
    assert "Losses 76.14 → " in legend(planner)
    assert "Phase B: 42.0 kW" in planner.canvas.tooltip_at(QPointF(planner.load("22")))
    planner.press(planner.panel.moments["before"])
    assert "Phase C: 42.0 kW" in planner.canvas.tooltip_at(QPointF(planner.load("22")))
    planner.pick(planner.menu("22"), "Drop this move")
    assert document.project.chosen == ()


def test_choices_that_reverse_the_sequence_are_marked(planner):
    planner.open("bus37")
    menu = planner.menu(planner.load("35"))
    tries = {action.text() for action in menu.actions() if action.text().startswith("Try")}
    menu.close()
    kept = {"Try B→C, C→A", "Try B→A, C→B"}
    reversing = {"Try B→C, C→B", "Try B→A", "Try C→A"}
    assert tries == kept | {f"{text} (reverses the phase sequence)" for text in reversing}


def test_a_site_is_locked_and_allowed_to_reverse_from_its_menu(planner, document):
    planner.open("bus37")
    planner.pick(planner.menu(planner.load("35")), "Locked")
    assert planner.marked("lock") == {Ref("load", "35")}
    planner.pick(planner.menu(), "May reverse")
    site = document.analysis.sites["load", "35"]
    assert (site.locked, site.allow_reversal, document.undo_stack.count()) == (True, True, 2)
    planner.pick(planner.menu(), "Locked")
    assert not planner.marks("lock")


def test_a_tap_is_tried_from_its_first_section(planner, document):
    planner.open("synthetic")
    site = next(s for s in document.analysis.sites.values() if (s.kind, s.phases) == ("tap", "A"))
    tap = document.feeder.sections[site.row]
    document.reveal(Ref("section", tap.name))
    planner.pick(planner.menu(planner.between(tap.from_bus, tap.to_bus)), "Try on phase C")
    assert document.analysis.plan.moves == (Move("tap", tap.name, site.bus, "A", "C"),)
    assert planner.marked("badge") == {Ref("section", tap.name)}


@pytest.mark.parametrize("seed", range(4))
def test_after_shows_the_phases_that_carrying_out_the_moves_gives(planner, seed):
    rng, feeder = random.Random(seed), random_feeder(seed, 80, rich=True)
    sites = [site for site in sites_of(feeder) if site.permutations() and rng.random() < 0.7]
    moves = tuple(site.move(rng.choice(site.permutations())) for site in sites)
    planner.open(Project(feeder, chosen=moves))
    planner.press(planner.panel.moments["after"])
    findings, done = planner.canvas.content.findings, apply_moves(feeder, moves)
    assert findings.phase_bits().tolist() == [PHASE_BITS[s.phases] for s in done.sections]
    assert tuple(map(findings.shown_load, range(len(feeder.loads)))) == done.loads


def test_only_moves_that_stand_apart_get_a_ring():
    points = np.array([[10.0, 10], [200, 10], [16, 18], [10, 10], [26, 18]])
    assert apart(points, 15) == [True, True, False, False, True]


@pytest.mark.parametrize(("soon", "badges"), [(1000, 2), (0, 0)])
def test_a_long_plan_is_numbered_later_or_not_at_all(
    planner, document, qtbot, monkeypatch, soon, badges
):
    monkeypatch.setattr("gui.analysis.ORDERED_AT_ONCE", 0)
    monkeypatch.setattr("gui.analysis.MOST_STEP_WORK", soon)
    planner.open("bus37")
    document.choose([Move("load", "22", "22", "C", "B"), Move("load", "18", "18", "A", "B")])
    planner.settle()
    qtbot.waitUntil(lambda: not document.analysis.awaits_order)
    assert len(planner.canvas.content.findings.stops) == 2
    assert len(planner.marks("badge")) == badges
