"""The menu bar."""

from collections.abc import Callable
from functools import partial
from itertools import count
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu

from core.formats.files import example_names
from core.project import Project
from gui.dialogs import app_settings, plain_tooltip
from gui.document import Document
from gui.shell import help, opening, recent, tasks
from gui.shell.files import EXPORTS, Files
from gui.theme import THEMES
from gui.units import VOLTS
from gui.widgets import action, literal

if TYPE_CHECKING:
    from gui.shell.workspace import Workspace

Key = QKeySequence.StandardKey


class Menus(QObject):
    """Commands that need a feeder are off until `attach` gives them a workspace."""

    theme_chosen = Signal(str)
    _space: Workspace

    def __init__(self, window: QMainWindow, document: Document, files: Files) -> None:
        super().__init__(window)
        self._window, self._document, self._files = window, document, files
        self._need_feeder: list[QAction] = []
        self._when: dict[QAction, Callable[[], object]] = {}
        titles = ("&File", "&Edit", "&View", "Fee&der", "&Plan", "&Help")
        self.file, self.edit, self.view, self.feeder, self.plan, self.help = map(
            window.menuBar().addMenu, titles
        )
        self._file_menu()
        self._edit_menu()
        self._view_menu()
        self._feeder_menu()
        self._help_menu()
        self._need_feeder += [m.menuAction() for m in (self.edit, self.feeder, self.plan)]
        for item in self._need_feeder:
            item.setEnabled(False)

    def attach(self, space: Workspace) -> None:
        """Adds the workspace's own commands, and turns the rest on."""
        self._space, document = space, self._document
        for item in self._need_feeder:
            item.setEnabled(True)
        self._view_of_workspace()
        self._plan_menu()
        for menu in (self.file, self.plan):
            menu.aboutToShow.connect(self._files.settling)
        for signal in (document.changed, document.study_changed, document.undo_stack.indexChanged):
            signal.connect(self.update)
        self.update()

    def update(self) -> None:
        for item, wanted in self._when.items():
            item.setEnabled(bool(wanted()))
        stack = self._document.undo_stack
        for item, verb, step in (
            (self.undo, "Undo", stack.undoText()),
            (self.redo, "Redo", stack.redoText()),
        ):
            step = step[:1].lower() + step[1:]
            item.setText(f"&{verb} {literal(step)}".rstrip())
            item.setToolTip(plain_tooltip(f"{verb} {step}"))

    def _add(
        self,
        menu: QMenu,
        text: str,
        run: Callable[[], object],
        keys: str | Key = "",
        picture: str = "",
        always: bool = False,
    ) -> QAction:
        """What is being typed is stored before any command runs."""

        def settled() -> None:
            self._files.settling.emit()
            run()

        item = action(self._window, text, settled, keys, picture)
        menu.addAction(item)
        if not always:
            self._need_feeder.append(item)
        return item

    def _task(
        self,
        menu: QMenu,
        text: str,
        task: tasks.Task,
        keys: str | Key = "",
        picture: str = "",
        when: Callable[[Project], object] | None = None,
    ) -> QAction:
        item = self._add(menu, text, partial(task, self._window, self._document), keys, picture)
        if when:
            self._when[item] = lambda: when(self._document.project)
        return item

    def _file_menu(self) -> None:
        menu, add, files = self.file, self._add, self._files
        self.new = add(menu, "&New", files.new, Key.New, "new", always=True)
        self.open = add(menu, "&Open…", files.ask_open, Key.Open, "open", always=True)
        self.recent = menu.addMenu("Open &recent")
        self.recent.aboutToShow.connect(self._list_recent)
        examples = menu.addMenu("Open e&xample")
        for name in example_names():
            examples.addAction(name, partial(files.open, name))
        menu.addSeparator()
        self.save = add(menu, "&Save", files.save, Key.Save, "save")
        add(menu, "Save &as…", files.save_as, "Ctrl+Shift+S")
        menu.addSeparator()
        imports = menu.addMenu("&Import")
        for text, filters in opening.SOURCES.items():
            imports.addAction(text, partial(files.ask_open, filters))
        exports = menu.addMenu("&Export feeder as")
        self._need_feeder.append(exports.menuAction())
        for suffix, kind in EXPORTS.items():
            exports.addAction(f"&{kind}…", partial(files.export, suffix))
        self.order = self._task(menu, "&Work order…", tasks.export_order, Key.Print, "order")
        self.script = self._task(menu, "OpenDSS e&dit script…", tasks.export_script, when=_has_plan)
        menu.addSeparator()
        template = partial(tasks.save_template, self._window)
        self.template = add(menu, "Save &blank workbook…", template, "", "columns", always=True)
        survey = partial(tasks.survey, self._window, self._document, files.open_soon)
        self.survey = add(menu, "Sur&vey a folder of feeders…", survey, "", "search", always=True)
        menu.addSeparator()
        leave = add(menu, "&Quit", self._window.close, "Ctrl+Q Ctrl+W", always=True)
        leave.setMenuRole(QAction.MenuRole.QuitRole)

    def _edit_menu(self) -> None:
        menu, add, stack = self.edit, self._add, self._document.undo_stack
        self.undo = add(menu, "&Undo", stack.undo, Key.Undo, "undo")
        self.redo = add(menu, "&Redo", stack.redo, "Ctrl+Y Ctrl+Shift+Z", "redo")
        self._when |= {self.undo: stack.canUndo, self.redo: stack.canRedo}
        menu.addSeparator()
        # These keys belong to whichever widget has the focus, so the items only pass them on.
        keys = {"Cu&t": Key.Cut, "&Copy": Key.Copy, "&Paste": Key.Paste, "&Delete": Key.Delete}
        for text, key in keys.items():
            hint = QKeySequence(key).toString(QKeySequence.SequenceFormat.NativeText)
            menu.addAction(f"{text}\t{hint}", partial(self._press, key))
        menu.addSeparator()
        self._table_items = menu.addMenu("T&able")
        menu.aboutToShow.connect(self._list_table_commands)
        add(menu, "Fi&lter table", lambda: self._space.filter_table(), "Ctrl+Shift+L")

    def _view_menu(self) -> None:
        document, menu = self._document, self.view.addMenu("&Units")
        lengths = {False: "&Metric (m, Ω/km)", True: "&Imperial (ft, Ω/mi)"}
        self.units = _choices(menu, lengths, document.imperial)
        self.units.triggered.connect(lambda item: self._show_imperial(item.data()))
        menu.addSeparator()
        bases = {False: "Voltages &per unit", True: "Voltages on a 120 &V base"}
        self.voltages = _choices(menu, bases, document.voltage_base == VOLTS)
        self.voltages.triggered.connect(lambda item: self._show_volts(item.data()))
        menu.addSeparator()
        powers = {False: "Loads in k&W and kvar", True: "Loads in kV&A and power factor"}
        self.powers = _choices(menu, powers, document.in_kva)
        self.powers.triggered.connect(lambda item: self._show_kva(item.data()))
        document.display_changed.connect(self._follow_kva)
        theme = app_settings().value("theme", "system")
        self.themes = _choices(self.view.addMenu("&Theme"), THEMES, theme)
        self.themes.triggered.connect(lambda item: self.theme_chosen.emit(item.data()))

    def _view_of_workspace(self) -> None:
        space, first = self._space, self.view.actions()[0]
        self.view.insertActions(first, space.canvas.menu_actions())
        self.view.insertSeparator(first)
        self.view.addSeparator()
        go = self.view.addMenu("&Go to")
        numbers = count(1)
        for k, key in enumerate(space.bottom.keys):
            show = partial(space.show_tab, key, focus=True)
            keys = "" if key == "regulator" else f"Ctrl+{next(numbers)}"  # it comes and goes
            go.addAction(action(self._window, space.bottom.bar.tabText(k), show, keys))
        go.addSeparator()
        self._add(go, "Plan", partial(space.show_side, "plan", focus=True))
        self._add(go, "Inspector", partial(space.show_side, "inspector", focus=True), "F7")
        self._add(go, "Next pane", partial(space.focus_next_pane, 1), "F6")
        self._add(go, "Previous pane", partial(space.focus_next_pane, -1), "Shift+F6")
        self.view.addAction(space.drawing_only)
        self.view.addActions([d.toggleViewAction() for d in (space.side_dock, space.bottom_dock)])
        self._add(self.view, "&Reset layout", space.reset_layout)

    def _feeder_menu(self) -> None:
        menu, add, task = self.feeder, self._add, self._task
        self.properties = add(
            menu, "&Feeder and source", lambda: self._space.show_feeder(), "Ctrl+I", "feeder"
        )
        add(menu, "Re&gulators", lambda: self._space.show_tab("regulator", focus=True))
        menu.addSeparator()
        task(menu, "&Measured amps…", tasks.enter_measured_amps)
        task(menu, "Meter r&eadings…", tasks.import_readings, when=_has_loads)
        task(menu, "C&heck phases…", tasks.check_phases, when=_has_loads)
        menu.addSeparator()
        task(menu, "Add &conductors from the library…", tasks.add_library_conductors)
        task(menu, "Import &report…", tasks.show_report, when=lambda project: project.origin)

    def _plan_menu(self) -> None:
        menu, plan = self.plan, self._space.plan
        menu.addActions([plan.rebalance_action, plan.cancel_action, plan.settings_action])
        menu.addSeparator()
        menu.addActions([self.order, self.script])
        check = self._task(menu, "Check plans in &OpenDSS…", tasks.check_finalists)
        self._when[check] = lambda: self._document.study or self._document.project.chosen
        plan.order_requested.connect(self.order.trigger)
        plan.check_requested.connect(check.trigger)
        menu.addSeparator()
        menu.addAction(self.survey)

    def _help_menu(self) -> None:
        guide, about = (partial(show, self._window) for show in (help.show_guide, help.show_about))
        self.guide = self._add(self.help, "&Manual", guide, "F1", "help", always=True)
        self._add(self.help, "&About Rephase", about, always=True)

    def _show_imperial(self, imperial: bool) -> None:
        self._files.settling.emit()
        app_settings().setValue("units", "imperial" if imperial else "metric")
        self._document.show_imperial(imperial)

    def _show_volts(self, in_volts: bool) -> None:
        app_settings().setValue("voltages", "volts" if in_volts else "pu")
        self._document.show_volts(in_volts)

    def _show_kva(self, in_kva: bool) -> None:
        self._files.settling.emit()
        self._document.show_kva(in_kva)

    def _follow_kva(self) -> None:
        """The table of loads has a switch of its own."""
        in_kva = self._document.in_kva
        app_settings().setValue("loads", "kva" if in_kva else "kw")
        for item in self.powers.actions():
            item.setChecked(item.data() == in_kva)

    def _press(self, standard: Key) -> None:
        self._space.press(standard)

    def _list_recent(self) -> None:
        self.recent.clear()
        paths = recent.recent_files()
        for k, path in enumerate(paths, 1):
            self.recent.addAction(f"&{k}  {literal(str(path))}", partial(self._files.open, path))
        self.recent.addSeparator()
        self.recent.addAction("&Clear the list", lambda: recent.forget()).setEnabled(bool(paths))

    def _list_table_commands(self) -> None:
        table = self._space.current_table
        for item in self._table_items.actions():
            self._table_items.removeAction(item)
        self._table_items.addActions(table.menu.actions() if table else [])
        self._table_items.setEnabled(table is not None)


def _has_loads(project: Project) -> bool:
    return bool(project.feeder.loads)


def _has_plan(project: Project) -> bool:
    return project.chosen is not None


def _choices(menu: QMenu, texts: dict[Any, str], chosen: object) -> QActionGroup:
    group = QActionGroup(menu)
    for value, text in texts.items():
        item = group.addAction(menu.addAction(text))
        item.setCheckable(True)
        item.setData(value)
        item.setChecked(value == chosen)
    return group
