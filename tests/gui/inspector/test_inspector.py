from dataclasses import replace

import pytest
from PySide6.QtCore import QPoint, Qt

from core.model import Capacitor, Ref, Regulator, Unparsed
from core.project import Project
from gui.inspector.panel import Inspector
from tests.gui.driving import activate, press, small_feeder, type_text


@pytest.fixture
def inspector(qtbot, document, analysed):
    document.open(Project(small_feeder()))
    analysed(document)
    inspector = Inspector(document)
    qtbot.addWidget(inspector)
    inspector.resize(330, 700)
    activate(qtbot, inspector)
    return inspector


def editor(inspector, kind, key):
    return next(e for column, e in inspector.forms[kind].editors.items() if column.key == key)


def type_in(inspector, kind, key, text):
    editor(inspector, kind, key).setFocus()
    press("Ctrl+A")
    type_text(text)


def test_with_nothing_selected_it_edits_the_source_and_the_feeder(inspector, document):
    type_in(inspector, "source", "kv", "4.16")
    type_in(inspector, "feeder", "name", "Mill Road")
    type_in(inspector, "feeder", "notes", "<b>rural")
    press("Tab")
    feeder = document.feeder
    assert (feeder.source.kv, feeder.name, feeder.notes) == (4.16, "Mill Road", "<b>rural")
    assert document.undo_stack.count() == 3


def test_several_elements_take_one_edit_and_keep_their_differences(inspector, document, qtbot):
    document.select([Ref("section", "s1"), Ref("section", "s2"), Ref("load", "La")])
    assert editor(inspector, "section", "length_m").text() == ""
    type_in(inspector, "section", "rating_amps", "250")
    press("Return")
    editor(inspector, "section", "length_m").setFocus()
    press("Tab")
    qtbot.mouseClick(editor(inspector, "section", "locked"), Qt.LeftButton, pos=QPoint(7, 10))
    assert [(s.rating_amps, s.length_m, s.locked) for s in document.feeder.sections] == [
        (250, 1000 / 3, True),
        (None, 200, False),
        (250, 50, True),
    ]


def test_tabbing_through_changes_nothing(inspector, document):
    document.show_imperial(True)
    document.select([Ref("section", "s1")])
    editor(inspector, "section", "name").setFocus()
    press(*["Tab"] * 16)
    assert document.undo_stack.count() == 0


def test_typing_stays_with_its_element_when_the_selection_moves(inspector, document, qtbot):
    document.select([Ref("load", "La")])
    type_in(inspector, "load", "kw0", "99")
    document.select([Ref("load", "Lb")])
    qtbot.waitUntil(lambda: document.undo_stack.count() == 1)
    assert [load.kw[1][0] for load in document.feeder.loads] == [99, 20, 0]
    assert editor(inspector, "load", "kw0").text() == "20"


def test_a_rename_keeps_the_element_in_view_and_a_refusal_is_explained(inspector, document):
    document.select([Ref("bus", "a")])
    type_in(inspector, "bus", "name", "Elm")
    press("Return")
    assert (inspector.title.text(), document.feeder.loads[0].bus) == ("Bus Elm", "Elm")
    type_in(inspector, "bus", "name", "c")
    press("Return")
    assert inspector.faults.text() == 'Another bus is already named "c"'


def test_a_bad_value_is_kept_and_explained(inspector, document, analysed):
    document.select([Ref("section", "s2")])
    assert inspector.readings.text().startswith("Current (A): B 1.9\n")  # 14 kW at 7.2 kV
    type_in(inspector, "section", "length_m", "far")
    press("Return")
    analysed(document)
    assert document.feeder.sections[2].length_m == Unparsed("far")
    assert inspector.faults.text() == 'Length "far" is not a number'


def choose(button, start):
    button.items.aboutToShow.emit()
    next(x for x in button.items.actions() if x.text().replace("&", "").startswith(start)).trigger()


def test_a_regulator_gets_a_control_and_shows_where_its_taps_settle(window, analysed):
    feeder, document, space = small_feeder(), window.document, window.workspace
    first = replace(feeder.sections[0], kind="regulator", ratio=(1.0125, 1.0, 1.0))
    document.open(Project(replace(feeder, sections=(first, *feeder.sections[1:]))))
    tab = space.bottom.keys.index("regulator")
    assert not space.bottom.bar.isTabVisible(tab)
    space.show_side("inspector")
    document.select([Ref("section", "s1")])
    choose(space.inspector.related, "Add a control")
    press("Ctrl+A")
    type_text("124")
    press("Return")
    analysed(document)
    assert document.feeder.regulators == (Regulator("R1", "s1", set_volts=124),)
    assert space.bottom.bar.isTabVisible(tab)
    # From a little under 120 V, steps of 0.75 V first reach the band's 123 V at the fifth.
    said = space.inspector.readings.text()
    assert "Taps as found: A +2, B 0, C 0\nThey settle at: A +5," in said


def test_a_schedule_is_ticked_period_by_period(window):
    bank = Capacitor("bank", "b", (50.0,) * 3, control="schedule", on_in_periods=(True, True))
    window.document.open(Project(replace(small_feeder(), capacitors=(bank,))))
    window.workspace.show_side("inspector")
    window.document.select([Ref("capacitor", "bank")])
    button = window.workspace.inspector.related
    choose(button, "Summer")
    assert window.document.feeder.capacitors[0].on_in_periods == (False, True)
    assert button.text() == "On in 1 of 2 periods"


def test_a_recloser_offers_its_setting_and_an_open_section_its_crossing(inspector, document):
    first, second, *rest = document.feeder.sections
    sections = replace(first, device="recloser"), replace(second, open=True), *rest
    document.edit_feeder("Edit", replace(document.feeder, sections=sections))

    def offered():
        keys = ("relay_amps", "allow_crossed", "measured_amps0")
        return [key for key in keys if editor(inspector, "section", key).isVisible()]

    document.select([Ref("section", first.name)])
    assert offered() == ["relay_amps"]
    type_in(inspector, "section", "relay_amps", "110")
    press("Return")
    document.select([Ref("section", second.name)])
    assert offered() == ["allow_crossed"]
    editor(inspector, "section", "allow_crossed").click()
    first, second, *_ = document.feeder.sections
    assert (first.relay_amps, second.allow_crossed) == (110, True)
