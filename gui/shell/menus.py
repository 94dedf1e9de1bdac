"""The menu bar and the toolbar."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenu, QToolBar, QToolButton

from core.formats.files import example_names
from gui.dialogs import app_settings, plain_tooltip
from gui.icons import icon
from gui.shell import help, recent, tasks
from gui.shell.files import MODELS, SPREADSHEETS
from gui.theme import THEMES
from gui.widgets import action, literal, tool_button

if TYPE_CHECKING:
    from gui.shell.workspace import Workspace
    from gui.window import MainWindow

Key = QKeySequence.StandardKey
ROOMY_DIGITS = 175  # a width, in the font's digits
TOOLBAR_STYLE = "QToolBar { border: none; border-bottom: 1px solid palette(mid); padding: 2px; }"


class Menus:
    """Commands that need a feeder are off until `attach` gives them a workspace."""

    def __init__(self, window: "MainWindow") -> None:
        self._window = window
        self._need_feeder: list[QAction] = []
        self._when: dict[QAction, Callable[[], object]] = {}
        self._labelled: list[QToolButton] = []
        bar = window.menuBar()
        titles = ("&File", "&Edit", "&View", "Fee&der", "&Plan", "&Help")
        self.file, self.edit, self.view, self.feeder, self.plan, self.help = map(
            bar.addMenu, titles
        )
        self._file_menu()
        self._edit_menu()
        self._view_menu()
        self._feeder_menu()
        self.guide = self._add(
            self.help, "&Quick guide", help.show_guide, "F1", "help", always=True
        )
        self._add(self.help, "&About Rephase", help.show_about, always=True)
        self._need_feeder += [m.menuAction() for m in (self.edit, self.feeder, self.plan)]
        for item in self._need_feeder:
            item.setEnabled(False)

    def attach(self, space: "Workspace") -> QToolBar:
        """Adds the workspace's own commands, turns the rest on, and makes the toolbar."""
        window, document = self._window, self._window.document
        for item in self._need_feeder:
            item.setEnabled(True)
        first = self.view.actions()[0]
        self.view.insertActions(first, space.canvas.menu_actions())
        self.view.insertSeparator(first)
        self.view.addSeparator()
        go = self.view.addMenu("&Go to")
        for k, key in enumerate(space.bottom.keys):
            show = partial(space.show_tab, key, focus=True)
            go.addAction(action(window, space.bottom.bar.tabText(k), show, f"Ctrl+{k + 1}"))
        go.addSeparator()
        self._add(go, "Plan", lambda _: space.show_side("plan", focus=True))
        self._add(go, "Inspector", lambda _: space.show_side("inspector", focus=True), "F7")
        self._add(go, "Next pane", lambda _: space.focus_next_pane(1), "F6")
        self._add(go, "Previous pane", lambda _: space.focus_next_pane(-1), "Shift+F6")
        self.view.addActions([d.toggleViewAction() for d in (space.side_dock, space.bottom_dock)])
        self._add(self.view, "&Reset layout", lambda _: space.reset_layout())

        plan = space.plan
        for menu in (self.file, self.plan):
            menu.aboutToShow.connect(window.commit_editors)
        self.plan.addActions([plan.rebalance_action, plan.cancel_action, plan.settings_action])
        self.plan.addSeparator()
        self.plan.addActions([self.order, self.script])
        check = self._add(self.plan, "Check plans in &OpenDSS…", tasks.check_finalists)
        self._when[check] = lambda: document.study is not None
        self.plan.addSeparator()
        self.plan.addAction(self.survey)
        for signal in (document.changed, document.study_changed, document.undo_stack.indexChanged):
            signal.connect(window.update_actions)
        self.update()
        return self._toolbar(plan.rebalance_action)

    def update(self) -> None:
        for item, wanted in self._when.items():
            item.setEnabled(bool(wanted()))
        stack = self._window.document.undo_stack
        for item, verb, step in (
            (self.undo, "Undo", stack.undoText()),
            (self.redo, "Redo", stack.redoText()),
        ):
            step = step[:1].lower() + step[1:]
            item.setText(f"&{verb} {literal(step)}".rstrip())
            item.setToolTip(plain_tooltip(f"{verb} {step}"))

    def fit_toolbar(self) -> None:
        """In a narrow window the buttons give up their words, so that the totals stay whole."""
        window, style = self._window, Qt.ToolButtonStyle
        roomy = window.width() >= ROOMY_DIGITS * window.fontMetrics().horizontalAdvance("0")
        for button in self._labelled:
            button.setToolButtonStyle(
                style.ToolButtonTextBesideIcon if roomy else style.ToolButtonIconOnly
            )

    def _add(
        self,
        menu: QMenu,
        text: str,
        run: Callable[["MainWindow"], object],
        keys: str | Key = "",
        picture: str = "",
        always: bool = False,
    ) -> QAction:
        """What is being typed is stored before any command runs."""
        window = self._window

        def settled() -> None:
            window.commit_editors()
            run(window)

        item = action(window, text, settled, keys, picture)
        menu.addAction(item)
        if not always:
            self._need_feeder += [item]
        return item

    def _file_menu(self) -> None:
        menu, add, document = self.file, self._add, self._window.document
        self.new = add(menu, "&New", lambda w: w.files.new(), Key.New, "new", True)
        self.open = add(menu, "&Open…", lambda w: w.files.ask_open(), Key.Open, "open", True)
        self.recent = menu.addMenu("Open &recent")
        self.recent.aboutToShow.connect(self._list_recent)
        examples = menu.addMenu("Open e&xample")
        for name in example_names():
            examples.addAction(name, partial(self._window.files.open, name))
        menu.addSeparator()
        self.save = add(menu, "&Save", lambda w: w.files.save(), Key.Save, "save")
        add(menu, "Save &as…", lambda w: w.files.save_as(), "Ctrl+Shift+S")
        menu.addSeparator()
        imports = menu.addMenu("&Import")
        for text, filters in (("&Spreadsheet…", SPREADSHEETS), ("&OpenDSS model…", MODELS)):
            imports.addAction(text, partial(self._window.files.ask_open, filters))
        exports = menu.addMenu("&Export feeder as")
        self._need_feeder.append(exports.menuAction())
        for text, suffix in (
            ("&Workbook…", ".xlsx"),
            ("&CSV…", ".csv"),
            ("&OpenDSS model…", ".dss"),
        ):
            exports.addAction(text, partial(self._window.files.export, suffix))
        self.order = add(menu, "&Work order…", tasks.export_order, Key.Print, "order")
        self.script = add(menu, "OpenDSS e&dit script…", tasks.export_script)
        self._when[self.script] = lambda: document.project.chosen is not None
        menu.addSeparator()
        self.template = add(menu, "Save &blank workbook…", tasks.save_template, "", "columns", True)
        self.survey = add(menu, "Sur&vey a folder of feeders…", tasks.survey, "", "search", True)
        menu.addSeparator()
        leave = add(menu, "&Quit", lambda w: w.close(), "Ctrl+Q Ctrl+W", always=True)
        leave.setMenuRole(QAction.MenuRole.QuitRole)

    def _edit_menu(self) -> None:
        menu, add, stack = self.edit, self._add, self._window.document.undo_stack
        self.undo = add(menu, "&Undo", lambda _: stack.undo(), Key.Undo, "undo")
        self.redo = add(menu, "&Redo", lambda _: stack.redo(), "Ctrl+Y Ctrl+Shift+Z", "redo")
        self._when |= {self.undo: stack.canUndo, self.redo: stack.canRedo}
        menu.addSeparator()
        # These keys belong to whichever widget has the focus, so the items only pass them on.
        keys = {"Cu&t": Key.Cut, "&Copy": Key.Copy, "&Paste": Key.Paste, "&Delete": Key.Delete}
        for text, key in keys.items():
            hint = QKeySequence(key).toString(QKeySequence.SequenceFormat.NativeText)
            menu.addAction(f"{text}\t{hint}", partial(tasks.press, self._window, key))
        menu.addSeparator()
        self._table_items = menu.addMenu("T&able")
        menu.aboutToShow.connect(self._list_table_commands)
        add(menu, "Fi&lter table", tasks.filter_table, "Ctrl+Shift+L")

    def _view_menu(self) -> None:
        window = self._window
        units = {False: "&Metric (m, Ω/km)", True: "&Imperial (ft, Ω/mi)"}
        self.units = _choices(self.view.addMenu("&Units"), units, window.document.imperial)
        self.units.triggered.connect(lambda item: window.set_imperial(item.data()))
        theme = app_settings().value("theme", "system")
        self.themes = _choices(self.view.addMenu("&Theme"), THEMES, theme)
        self.themes.triggered.connect(lambda item: window.set_theme(item.data()))

    def _feeder_menu(self) -> None:
        menu, add, document = self.feeder, self._add, self._window.document
        self.properties = add(
            menu, "&Feeder and source", lambda w: w.workspace.show_feeder(), "Ctrl+I", "feeder"
        )
        add(menu, "Load &periods", lambda w: w.workspace.show_tab("period", focus=True))
        menu.addSeparator()
        add(menu, "&Measured amps…", tasks.enter_measured_amps)
        add(menu, "Add &conductors from the library…", tasks.add_library_conductors)
        report = add(menu, "Import &report…", tasks.show_report)
        self._when[report] = lambda: document.project.origin is not None

    def _toolbar(self, rebalance: QAction) -> QToolBar:
        bar = QToolBar("Toolbar", movable=False)
        bar.setIconSize(QSize(20, 20))
        bar.setStyleSheet(TOOLBAR_STYLE)
        bar.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        bar.addActions([self.new, self.open, self.save])
        bar.addSeparator()
        bar.addActions([self.undo, self.redo])
        bar.addSeparator()
        if rebalance.icon().isNull():
            rebalance.setIcon(icon("rebalance"))
            rebalance.setIconVisibleInMenu(False)
        for item in (self.properties, rebalance, self.order):
            button = tool_button(item, with_text=True)
            button.setIconSize(bar.iconSize())
            button.pressed.connect(self._window.commit_editors)
            bar.addWidget(button)
            self._labelled.append(button)
        self.fit_toolbar()
        return bar

    def _list_recent(self) -> None:
        self.recent.clear()
        paths = recent.recent_files()
        for k, path in enumerate(paths, 1):
            self.recent.addAction(
                f"&{k}  {literal(str(path))}", partial(self._window.files.open, path)
            )
        self.recent.addSeparator()
        self.recent.addAction("&Clear the list", lambda: recent.forget()).setEnabled(bool(paths))

    def _list_table_commands(self) -> None:
        table = self._window.workspace.current_table
        for item in self._table_items.actions():
            self._table_items.removeAction(item)
        self._table_items.addActions(table.menu.actions() if table else [])
        self._table_items.setEnabled(table is not None)


def _choices(menu: QMenu, texts: dict[Any, str], chosen: object) -> QActionGroup:
    group = QActionGroup(menu)
    for value, text in texts.items():
        item = group.addAction(menu.addAction(text))
        item.setCheckable(True)
        item.setData(value)
        item.setChecked(value == chosen)
    return group
