import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox

from core.formats import files
from core.formats.tables import TableOptions, UnsettledError, write_workbook
from core.formats.tables.reading.attempt import first_attempt
from core.formats.tables.reading.pasting import read_pasted
from core.formats.tables.vocabulary.headings import heading_of
from core.model import Feeder, Load, Period, Section, Source, Unparsed, validate
from core.model.control import Control
from core.project import Project
from gui import dialogs
from gui.importing import actions
from gui.importing.amps_dialog import AmpsDialog
from gui.importing.library_dialog import LibraryDialog
from gui.importing.preview import MEANINGS
from gui.importing.question_dialog import QuestionDialog
from gui.importing.remembering import remembered
from gui.importing.table_dialog import TableDialog
from tests.tables import CONDUCTORS, FEEDER, IEEE_13, Reader, kw_by_phase, write_files


@pytest.fixture
def planner(monkeypatch):
    """`planner(Dialog, act)` has `act(dialog)` stand in for the planner once it opens."""

    def expect(kind, act):
        def run(dialog):
            dialog.show()
            act(dialog)
            assert not dialog.isVisible()
            return dialog.result()

        monkeypatch.setattr(kind, "exec", run)

    return expect


def pick(box, text):
    box.setCurrentText(text)
    assert box.currentText() == text
    box.activated.emit(box.currentIndex())


def totals_in(dialog):
    return [label.text() for label in dialog.totals.rows["Load, kW"][1:]]


def test_each_meaning_on_offer_is_a_different_known_heading():
    assert len({heading_of(text) for text in MEANINGS} - {None}) == len(MEANINGS)


def test_the_dialog_asks_until_the_table_is_clear(qtbot, tmp_path, planner):
    clean = FEEDER.replace("140.5", "140")
    text = clean.replace("length_ft", "length").replace("1850", '"1,850"').replace("pb_kw", "WB?x")
    (path := tmp_path / "feeder.csv").write_text(text, encoding="utf-8")
    (tmp_path / "feeder-conductors.csv").write_text(CONDUCTORS)

    def answer(dialog):
        def asks(words):
            settled(qtbot, dialog)
            assert words in dialog.question.text()

        asks("kW on phase B")
        assert not dialog.open_button.isEnabled()
        assert dialog.tabs.widget(0).item(2, 2).text() == "007"
        pick(dialog.tabs.widget(0).pickers["WB?x"], "P B (kW)")
        asks('"length" has no unit')
        pick(dialog.form.boxes["length_unit"], "ft")
        asks('row 2: length "1,850"')
        assert dialog.form.boxes["decimal"].isVisible()
        assert not dialog.form.boxes["encoding"].isVisible()
        pick(dialog.form.boxes["decimal"], "Point: 1,234.5")
        asks("voltage")
        assert "--" not in dialog.problems.toPlainText()
        qtbot.keyClicks(dialog.form.kv, "4.8")
        qtbot.keyClick(dialog.form.kv, Qt.Key.Key_Return)  # too soon: it must not close the dialog
        qtbot.waitUntil(dialog.open_button.isEnabled)
        assert totals_in(dialog) == ["182", "85", "350", "617"]
        qtbot.keyClick(dialog.form.kv, Qt.Key.Key_Return)

    planner(TableDialog, answer)
    assert actions.import_tables(None, [path]).feeder == Reader(tmp_path)(clean)


def test_an_invalid_table_opens_for_repair(tmp_path, planner):
    (path := tmp_path / "a.csv").write_text(FEEDER.replace("85", "8S"), encoding="utf-8")

    def repair(dialog):
        assert 'a.csv, row 3: pb_kw "8S"' in dialog.problems.toPlainText()
        assert dialog.open_button.text() == "Open for repair"
        dialog.open_button.click()

    planner(TableDialog, repair)
    assert actions.import_tables(None, [path]).feeder.loads[1].kw[0][1] == Unparsed("8S")
    planner(TableDialog, TableDialog.reject)
    assert actions.import_tables(None, [path]) is None


def test_own_workbooks_open_unasked_and_other_files_are_refused(tmp_path, planner, monkeypatch):
    planner(TableDialog, lambda _: pytest.fail("it asked"))
    write_workbook(project := files.read("bus4"), path := tmp_path / "a.xlsx")
    assert actions.import_tables(None, [path]) == project
    monkeypatch.setattr(dialogs, "ask_save_path", lambda *_: path)
    actions.save_template(None)
    assert actions.import_tables(None, [path]) == Project()

    errors = []
    monkeypatch.setattr(dialogs, "show_error", lambda *args: errors.append(args[2]))
    path.write_bytes(b"PK\x03\x04")
    assert actions.import_tables(None, [path]) is None
    assert "damaged" in errors[0]


def test_measured_amps_are_one_undo_step_and_errors_keep_the_typing(
    qtbot, document, analysed, planner
):
    document.open(project := files.read("synthetic"))

    def enter(dialog):
        at_head = [row for row in dialog.edits if "at the head" in row[0].accessibleName()]
        a, b, c = at_head[1]
        qtbot.keyClicks(a, "250")
        qtbot.keyClicks(b, "1")
        dialog.match_button.click()
        assert "phase C needs a number" in dialog.problem.text()
        qtbot.keyClicks(c, "170 A")
        dialog.match_button.click()
        assert "phase B cannot be brought to 1 A" in dialog.problem.text()
        assert document.project is project
        qtbot.keyClicks(b, "60")
        dialog.match_button.click()

    planner(AmpsDialog, enter)
    actions.enter_measured_amps(None, document)
    state = analysed(document).before.figures.periods[1]
    assert state.head_amps == pytest.approx((250, 160, 170), rel=0.005)
    assert [p.measured_amps for p in document.feeder.periods] == [None, (250, 160, 170), None]
    document.undo_stack.undo()
    assert document.project == project


def test_amps_at_a_balance_point_scale_its_loads_and_can_be_cleared(qtbot, document, planner):
    sections = Section("1", "S", "1"), Section("spur", "1", "2", "B", watch_neutral=True)
    loads = Load("near", "1", ((5, 6, 7),)), Load("far", "2", ((0, 10, 0),))
    document.open(Project(Feeder(source=Source("S", 3**0.5), sections=sections, loads=loads)))

    def enter(dialog):
        _, (a, b, c) = dialog.edits
        assert not a.isEnabled() and not c.isEnabled()
        qtbot.keyClicks(b, "25")
        dialog.match_button.click()

    def clear(dialog):
        assert dialog.edits[1][1].text() == "25"
        dialog.edits[1][1].clear()
        dialog.match_button.click()

    for act, stored in ((enter, ((0, 25, 0),)), (clear, None)):
        planner(AmpsDialog, act)
        actions.enter_measured_amps(None, document)
        assert document.feeder.sections[1].measured_amps == stored
        near, far = document.feeder.loads  # at 1 kV to neutral, a kW is an amp
        assert (near, far.kw[0]) == (loads[0], pytest.approx((0, 25, 0), rel=1e-4))


def test_library_conductors_are_added_once(document, planner):
    section = Section("1", "S", "1", conductor="4/0 ACSR", length_m=10)
    document.open(Project(Feeder(source=Source("S", 12.47), sections=(section,))))

    def add_all(dialog):
        assert not dialog.add_button.isEnabled()
        dialog.list.selectAll()
        dialog.accept()

    planner(LibraryDialog, add_all)
    for _ in range(2):
        actions.add_library_conductors(None, document)
    assert document.feeder.has_impedances
    assert (validate(document.feeder), document.undo_stack.count()) == ([], 1)


@pytest.mark.parametrize(("ticked", "given"), [(True, "556.5 ACSR"), (False, "")])
def test_the_first_conductor_is_offered_to_the_lines_with_none(document, planner, ticked, given):
    sections = (
        Section("drawn", "S", "1", length_m=100),
        Section("named", "1", "2", conductor="#2 Cu", length_m=100),
        Section("switch", "2", "3", kind="switch"),
    )
    document.open(Project(Feeder(source=Source("S", 12.47), sections=sections)))

    def add_one(dialog):
        assert dialog.assign.isChecked() and "the 1 line " in dialog.assign.text()
        dialog.assign.setChecked(ticked)
        dialog.list.setCurrentItem(dialog.list.topLevelItem(0))
        dialog.accept()

    planner(LibraryDialog, add_one)
    actions.add_library_conductors(None, document)
    assert [section.conductor for section in document.feeder.sections] == [given, "#2 Cu", ""]
    assert document.undo_stack.count() == 1


def settled(qtbot, dialog):
    qtbot.waitUntil(lambda: not dialog.reading, timeout=30_000)


def test_one_file_brings_its_neighbours_and_each_can_be_left_out(qtbot, tmp_path, planner):
    paths = write_files(tmp_path, {f"{name}.csv": text for name, text in IEEE_13.items()})

    def untick_capacitors(dialog):
        assert dialog.tabs.count() == dialog.files.list.count() == len(paths)
        assert totals_in(dialog)[-1] == "3,466" and dialog.attempt.project.feeder.capacitors
        (item,) = dialog.files.list.findItems("Cap Data.csv", Qt.MatchFlag.MatchExactly)
        item.setCheckState(Qt.CheckState.Unchecked)
        settled(qtbot, dialog)
        dialog.open_button.click()

    planner(TableDialog, untick_capacitors)
    project = actions.import_tables(None, [tmp_path / "Spot Load Data.csv"])
    assert (project.feeder.capacitors, len(project.origin.files)) == ((), len(paths) - 1)


def test_answers_are_asked_once_and_remembered_under_a_name(qtbot, tmp_path, planner):
    text = "Trafo,Phase,kW,Qty\nT1,4,{},1\nT2,2,20,2\nT3,1,5,1\nAverage,,12,\n"
    may, june = write_files(tmp_path, {"may.csv": text.format(10), "june.csv": text.format(11)})

    def answer(dialog):
        assert "Average" in dialog.question.text() and dialog.read_button.isVisible()
        pick(dialog.tabs.widget(0).pickers["Trafo"], "Name")
        settled(qtbot, dialog)
        dialog.ignore_button.click()
        settled(qtbot, dialog)
        assert "phases are numbers" in dialog.question.text()
        pick(dialog.form.boxes["phase_codes"], "4,2,1")
        settled(qtbot, dialog)
        assert '"Qty"' in dialog.question.text() and not dialog.read_button.isVisible()
        dialog.ignore_button.click()
        settled(qtbot, dialog)
        dialog.remember.name.setText("GIS export")
        dialog.open_button.click()

    def only_open(dialog):
        assert not dialog.question.isVisible() and dialog.remember.name.text() == "GIS export"
        assert totals_in(dialog) == ["11", "20", "5", "36"]
        dialog.remember.tick.setChecked(False)
        dialog.open_button.click()

    planner(TableDialog, answer)
    assert kw_by_phase(actions.import_tables(None, [may]).feeder) == [10, 20, 5]
    planner(TableDialog, only_open)
    assert 'remembered as "GIS export"' in str(actions.import_tables(None, [june]).origin.report)
    assert remembered("table") == []


@pytest.mark.parametrize(
    ("text", "answer", "options"),
    [
        ("Bus\tPhase\tkW\n1\t2\t5", "1,2,3", TableOptions(phase_codes=("1", "2", "3"))),
        (
            "Bus\tPhase\tkW\tQty\n1\tB\t5\t2",
            "Leave it out",
            TableOptions(columns=(("Qty", "ignore"),)),
        ),
    ],
)
def test_one_question_about_pasted_cells(planner, text, answer, options):
    with pytest.raises(UnsettledError) as raised:
        read_pasted(text, [Period()])

    def choose(dialog):
        dialog.accept()  # with no answer yet it stays open
        (box,) = [box for box in dialog.findChildren(QComboBox) if box.isVisible()]
        pick(box, answer)
        dialog.accept()

    planner(QuestionDialog, choose)
    assert actions.ask_about(None, raised.value, TableOptions()) == options
    assert kw_by_phase(read_pasted(text, [Period()], options).feeder) == [0, 5, 0]


def dialog_for(qtbot, tmp_path, content):
    (path := tmp_path / "phases and power factor.csv").write_bytes(content.encode("cp1252"))
    dialog = TableDialog(None, path, first_attempt([path], (), Control()))
    qtbot.addWidget(dialog)
    dialog.show()
    return dialog


@pytest.mark.parametrize(
    ("content", "offered"),
    [
        ("Pole,Phase,kW,kvar\nP1,A,1,1\nP2,B,x,1\n", set()),
        ("Pole,Phase,kW,kvar\nCafé,A,1,1\n", {"encoding"}),
        ("Pole,Phase,kW\nP1,A,1\n", {"power_factor"}),
        ("Pole,Phase,kW,PF\nP1,A,1,0.9\nP2,B,3,\n", {"power_factor"}),
        ("Pole,Phase,kW,kvar\nP1,A,1,1\nP2,Q,3,1\n", {"phase_codes"}),
    ],
)
def test_only_the_answers_that_could_help_are_offered(qtbot, tmp_path, content, offered):
    form = dialog_for(qtbot, tmp_path, content).form
    fields = {name: form.boxes[name] for name in ("encoding", "phase_codes")}
    fields["power_factor"] = form.power_factor
    assert {name for name, field in fields.items() if field.isVisible()} == offered


def test_the_preview_turns_to_the_row_in_question(qtbot, tmp_path):
    content = "Pole,Phase,kW\nP1,A,1\n\nPole,kW A,kW B,kW C,Total kW\nP2,1,2,3,6\nP3,1,2,3,50\n"
    tabs = dialog_for(qtbot, tmp_path, content).tabs
    assert tabs.currentIndex() == 1
    assert tabs.currentWidget().selectedItems()[0].text() == "P3"


def test_a_missing_voltage_is_asked_for_once_and_nothing_says_all_is_well(qtbot, tmp_path):
    lines = "From,To,Length (km),R (ohm/km),X (ohm/km),kW A,kW B,kW C\nS,1,1,0.3,0.4,9,5,2\n"
    dialog = dialog_for(qtbot, tmp_path, lines)
    assert "voltage" in dialog.question.text()
    assert not dialog.problems.isVisible()
    assert not dialog.report.verdict.text()
    assert dialog_for(qtbot, tmp_path, lines.replace(",9,", ",?,")).problems.isVisible()
