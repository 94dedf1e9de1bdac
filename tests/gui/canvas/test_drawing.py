"""Editing with the mouse and the keyboard."""

import random
from dataclasses import replace

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QInputDialog

from core.editing.elements import rename
from core.formats.project_file import read_project, write_project
from core.model import Ref, Section, validate
from tests.geometry import joined

Key, Modifier = Qt.Key, Qt.KeyboardModifier


def ends(document):
    return [(section.from_bus, section.to_bus) for section in document.feeder.sections]


def test_five_buses_drawn_from_nothing_reopen_as_drawn(planner, document, tmp_path):
    spots = {"1": (100, 150), "2": (300, 150), "3": (500, 150), "4": (300, 260), "5": (620, 60)}
    planner.click(spots["1"])
    for start, stop in ("12", "23", "24", "35"):
        planner.drag(start, spots[stop])
    planner.use("load")
    planner.click("4")
    assert document.feeder.source.bus == "1"
    assert ends(document) == [("1", "2"), ("2", "3"), ("2", "4"), ("3", "5")]
    assert [load.bus for load in document.feeder.loads] == ["4"]
    assert document.selection == {Ref("load", "4")}
    assert planner.places() == spots
    assert (validate(document.feeder), document.undo_stack.count()) == ([], 6)

    drawn, points = document.project, planner.canvas.scene.points.tolist()
    write_project(drawn, tmp_path / "drawn.rephase")
    planner.open("bus4")
    planner.open(read_project(tmp_path / "drawn.rephase"))
    assert (document.project, planner.canvas.scene.points.tolist()) == (drawn, points)


def test_a_first_stroke_on_an_empty_canvas_is_one_step(planner, document):
    planner.drag((100, 100), (300, 180))
    assert planner.places() == {"1": (100, 100), "2": (300, 180)}
    assert (ends(document), document.undo_stack.count()) == ([("1", "2")], 1)


def test_a_double_click_does_not_add_twice(planner, document):
    planner.open("bus4")
    planner.use("load")
    count = len(document.feeder.loads)
    at = planner.at("3") + planner.canvas.pos()
    QTest.mouseDClick(planner.panel.windowHandle(), Qt.MouseButton.LeftButton, pos=at)
    assert len(document.feeder.loads) == count + 1


def test_the_handle_of_a_selected_bus_pulls_a_section_and_nothing_else_moves(planner, document):
    planner.open("bus37")
    before = planner.places()
    planner.click("33")
    planner.drag(planner.canvas.handle().at.toPoint(), (800, 260))
    assert ends(document)[-1] == ("33", "37")
    assert planner.places() == before | {"37": (800, 260)}
    assert planner.settle().before is not None
    document.undo_stack.undo()
    assert planner.places() == before


def test_a_loop_is_refused_with_the_reason(planner, document):
    planner.open("bus37")
    planner.use("draw")
    planner.drag("26", "4", release=False)
    assert "loop" in planner.canvas.notice.text()
    planner.release("4")
    assert "26 – 24 – 3 – 4" in planner.canvas.notice.text()
    assert planner.canvas.notice.isVisible()
    assert document.undo_stack.count() == 0


def test_a_click_with_the_draw_tool_splits_a_section_there(planner, document):
    planner.open(replace(joined("a-b"), sections=(Section("ab", "a", "b", length_m=1000),)))
    planner.use("draw")
    spot = planner.between("a", "b", 0.3)
    planner.click(spot)
    assert ends(document) == [("a", "3"), ("3", "b")]
    assert [s.length_m for s in document.feeder.sections] == pytest.approx([300, 700], abs=8)
    assert planner.at("3") == spot


def test_a_branch_is_reconnected_by_its_handle_but_not_below_itself(planner, document):
    planner.open(joined("a-b b-c c-d b-e e-f"))
    planner.click(planner.between("b", "e", 0.7))
    planner.drag(planner.canvas.handle().at.toPoint(), "f")
    assert ("b", "e") in ends(document)
    assert "loop" in planner.canvas.notice.text()
    planner.drag(planner.canvas.handle().at.toPoint(), "c")
    assert ends(document)[3] == ("c", "e")


@pytest.mark.parametrize(("example", "view"), [("bus37", "schematic"), ("synthetic", "geographic")])
def test_dragging_a_bus_changes_the_drawing_and_not_the_feeder(planner, document, example, view):
    planner.open(example)
    feeder, bus = document.feeder, document.feeder.sections[5].to_bus
    document.reveal(Ref("bus", bus))
    before, to = planner.places(), planner.at(bus) + QPoint(25, 40)
    planner.drag(bus, to)
    assert (planner.at(bus) - to).manhattanLength() <= 1
    assert planner.places() | {bus: before[bus]} == before
    assert document.feeder is feeder
    assert bus in getattr(document.project.drawing, view)
    assert document.undo_stack.count() == 1

    planner.panel.afresh_action.trigger()
    assert getattr(document.project.drawing, view) == {}


def test_escape_abandons_a_drag(planner, document):
    planner.open("bus37")
    before = planner.places()
    planner.drag("5", (700, 250), release=False)
    assert planner.at("5") == QPoint(700, 250)
    planner.key(Key.Key_Escape)
    planner.release((700, 250))
    assert (planner.places(), document.undo_stack.count()) == (before, 0)


def test_a_rubber_band_selects_and_the_selection_drags_together(planner, document):
    planner.open(joined("a-b b-c c-d"))
    planner.use("box")
    planner.drag(planner.at("c") - QPoint(30, 30), planner.at("d") + QPoint(30, 30))
    assert document.selection == {Ref("bus", "c"), Ref("bus", "d"), Ref("section", "cd")}
    planner.use("select")
    before = planner.places()
    planner.drag("d", planner.at("d") + QPoint(0, 50))
    assert [y - before[bus][1] for bus, (_, y) in planner.places().items()] == [0, 0, 50, 50]


def test_delete_takes_what_hangs_below_and_says_so(planner, document, qtbot):
    planner.open("bus37")
    before = planner.places()
    planner.click(planner.between("3", "24"))
    with qtbot.waitSignal(document.message) as said:
        planner.key(Key.Key_Delete)
    assert planner.places() == {k: v for k, v in before.items() if k not in ("24", "25", "26")}
    assert said.args[0].startswith("Deleted 3 buses, 3 sections, 2 loads.")


def test_a_feeder_can_be_drawn_from_the_keyboard_alone(planner, document, monkeypatch):
    for key in (Key.Key_N, Key.Key_N, Key.Key_Insert, Key.Key_Left, Key.Key_N, Key.Key_L):
        planner.key(key)
    assert ends(document) == [("1", "2"), ("2", "3"), ("2", "4")]
    assert [load.bus for load in document.feeder.loads] == ["4"]
    planner.key(Key.Key_Space)
    assert document.selection == {Ref("section", "S3")}
    monkeypatch.setattr(QInputDialog, "getText", lambda *_: ("3", True))
    planner.pick(planner.menu(), "Reconnect")
    planner.key(Key.Key_S)
    assert ends(document)[2:] == [("3", "5"), ("5", "4")]
    before, steps = planner.at("5"), document.undo_stack.count()
    for _ in range(3):
        planner.key(Key.Key_Down, Modifier.ControlModifier)
    assert (planner.at("5") - before, document.undo_stack.count()) == (QPoint(0, 24), steps + 1)


def test_edits_from_the_tables_leave_the_drawing_still(planner, document):
    planner.open("bus37")
    before = planner.places()
    document.apply("Rename", rename(document.project, Ref("bus", "5"), "five"))
    sections = (
        *document.feeder.sections,
        Section("new", "36", "extra"),
        Section("up", "13", "more"),
    )
    document.edit_feeder("Add", replace(document.feeder, sections=sections))
    planner.settle()
    after = planner.places()
    after["5"] = after.pop("five")
    assert {after.pop("extra"), after.pop("more")}.isdisjoint(before.values())
    assert after == before


@pytest.mark.parametrize("seed", range(4))
def test_random_gestures_undo_to_the_start_and_redo_to_the_end(planner, document, seed):
    rng = random.Random(seed)
    planner.open("bus15")
    history = [document.project]

    def somewhere():
        buses = planner.canvas.scene.forest.buses
        if not buses or rng.random() < 0.3:
            return QPoint(rng.randrange(20, 1000), rng.randrange(20, 280))
        if rng.random() < 0.3 and (lines := ends(document)):
            return planner.between(*rng.choice(lines))
        return planner.at(rng.choice(buses))

    for _ in range(60):
        planner.use(rng.choice(["select", "box", "draw", "draw", "load"]))
        if (luck := rng.random()) < 0.45:
            planner.drag(somewhere(), somewhere())
        elif luck < 0.75:
            planner.click(somewhere())
        else:
            planner.key(
                rng.choice([Key.Key_N, Key.Key_L, Key.Key_S, Key.Key_Delete, Key.Key_Right])
            )
        assert not [p for p in validate(document.feeder) if "loop" in p.cause]
        if document.project is not history[-1]:
            history.append(document.project)
    assert document.undo_stack.count() == len(history) - 1 > 5
    for project in reversed(history[:-1]):
        document.undo_stack.undo()
        assert document.project == project
    document.undo_stack.setIndex(len(history) - 1)
    assert document.project == history[-1]
