"""Defines and edits the model's objects: in the engine, or beside it where it must not see them."""

import contextlib
import re
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from core.formats import bounds
from core.formats.opendss.engine import newer, policy
from core.formats.opendss.engine.language import Parameter, joined, named, parameters_of
from core.formats.opendss.engine.switchgear import DEVICES, GROUND_PROPERTIES, Switchgear
from core.model import InputError

REDEFINED, UNKNOWN_PROPERTY = 266, 110  # the engine's error numbers
# Takes a name only as far as it is plain. Two that start alike are left for the engine to compare.
_NUMEROUS = re.compile(r"new[ \t]+((?:line|load|transformer)\.[\w.#$&+:-]+)", re.I | re.A)
MANY = 1000

LIBRARIES = "User-written model libraries were not loaded, so these elements may differ"
TWICE = "Defined twice; the later values hold"
RECORDERS = ("monitor", "fmonitor")  # they change nothing
KEPT_APART = (*DEVICES, *RECORDERS, "windgen", "pycontrol")


class Definitions:
    def __init__(
        self,
        dss: Any,
        remark: Callable[[str, str], None],
        with_staged_file: Callable[[Parameter], Parameter],
    ) -> None:
        self.switchgear = Switchgear(dss, remark)
        self._dss, self._run = dss, dss.Text.Command
        self._remark, self._with_staged_file = remark, with_staged_file
        self._classes = {name.lower() for name in dss.Basic.Classes()}
        self._properties: dict[str, list[str]] = {}
        self._spare: Any = None
        self._defined: set[str] = set()
        self._wind: dict[str, dict[str, str]] = defaultdict(dict)
        self._active_apart = ""  # the label of the last object edited, if it is not the engine's

    def active_class(self) -> str:
        return (
            self._active_apart.partition(".")[0] or self._dss.ActiveClass.ActiveClassName().lower()
        )

    def run_plain(self, line: str) -> bool:
        """A line that needs no care. False if it names a property that the engine lacks."""
        try:
            self._define(line)
        except self._dss.DSSException as error:
            if error.args[0] != UNKNOWN_PROPERTY:
                raise
            return False
        return True

    def edit(self, command: str, parameters: list[Parameter]) -> None:
        """New or Edit, with the object's label first."""
        if not parameters:
            raise InputError(f"{command.capitalize()} needs the name of an element")
        kind, dot, name = parameters[0].value.partition(".")
        kind, name = (kind.lower(), name) if dot else (self.active_class(), kind)
        label = f"{kind}.{name}"
        if kind in KEPT_APART:
            return self._edit_apart(kind, name, parameters[1:])
        kept = self._safe("vsource" if kind == "circuit" else kind, label, parameters[1:])
        self._define(joined(command, [Parameter("", label), *filter(_names_something, kept)]))
        again = "batchedit" if command == "batchedit" else "edit"
        return self._clear(joined(again, [Parameter("", label)]), kept)

    def more(self, parameters: list[Parameter]) -> None:
        if self._active_apart:
            self.edit("edit", [Parameter("", self._active_apart), *parameters])
        else:
            kept = self._safe(self.active_class(), "", parameters)
            self._run(joined("more", list(filter(_names_something, kept))))
            self._clear("more", kept)

    def edit_many(self, parameters: list[Parameter], condition: str) -> None:
        kind, _, pattern = parameters[0].value.partition(".") if parameters else ("", "", "")
        kind = kind.lower()
        if kind not in KEPT_APART and not condition:
            return self.edit("batchedit", parameters)
        if kind in KEPT_APART and condition:
            raise InputError(f"Rephase cannot follow a BatchEdit of {kind} with a condition")
        if kind in KEPT_APART:
            names = list(self._wind) if kind == "windgen" else self.switchgear.names(kind)
        else:
            self._properties_of(kind)
            self._dss.Circuit.SetActiveClass(kind)
            names = self._dss.ActiveClass.AllNames() if self._dss.ActiveClass.Count() else []
        try:
            chosen = [name for name in names if re.search(pattern, name, re.I)]
        except re.error as error:
            raise InputError(f'"{pattern[:40]}" is not a pattern of names: {error}') from None
        for name in chosen:
            if condition:
                self._dss.Circuit.SetActiveClass(kind)
                self._dss.ActiveClass.Name(name)
            if not condition or newer.holds(condition, self._dss.Properties.Value):
                self.edit("edit", [Parameter("", f"{kind}.{name}"), *parameters[1:]])
        return None

    def _edit_apart(self, kind: str, name: str, parameters: list[Parameter]) -> None:
        if kind in DEVICES:
            # Version 11's names come last, so that positions and abbreviations keep their meaning.
            names = [*self._properties_of(kind), *GROUND_PROPERTIES]
            settings = named(parameters, names, takes_any=True)
            self.switchgear.edit(kind, name, list(settings))
        elif kind == "windgen":
            command = "edit" if name.lower() in self._wind else "new"
            own = self._wind[name.lower()]
            for each in parameters:
                like = self._wind.get(each.value.lower()) if each.name.lower() == "like" else None
                own.update(like or {each.name.lower(): each.value})
            stand_in = Parameter("", f"generator.{newer.STAND_IN}{name}")
            self._define(joined(command, [stand_in, *newer.wind_generator(own)]))
            self._remark(newer.WIND, f"WindGen.{name}")
        elif kind == "pycontrol":
            self._remark(LIBRARIES, f"pyControl.{name}")
        self._active_apart = f"{kind}.{name}"

    def _define(self, line: str) -> None:
        self._active_apart = ""
        try:
            if self._is_new_among_many(line):
                self._run_unchecked(line)
            else:
                self._run(line)
        except self._dss.DSSException as error:
            if error.args[0] != REDEFINED or line[:3].lower() != "new":
                raise
            self._run("edit" + line[3:])
            self._remark(TWICE, parameters_of(line)[1].value)

    def _clear(self, command: str, parameters: list[Parameter]) -> None:
        """The engine complains that it has no shape named "none", and then clears the setting."""
        for each in parameters:
            if not _names_something(each):
                with contextlib.suppress(self._dss.DSSException):
                    self._run(f"{command} {each}")

    def _is_new_among_many(self, line: str) -> bool:
        match = _NUMEROUS.match(line)
        if match is None or (label := match[1].lower()) in self._defined:
            return False
        self._defined.add(label)
        return len(self._defined) > MANY

    def _run_unchecked(self, line: str) -> None:
        """The engine's own search for an element of the same name is quadratic."""
        allow = self._dss.Settings.AllowDuplicates
        allowed = allow()
        allow(True)
        try:
            self._run(line)
        finally:
            allow(allowed)

    def _safe(self, kind: str, label: str, parameters: list[Parameter]) -> list[Parameter]:
        kept, added = [], newer.PROPERTIES.get(kind, [])
        for each in named(parameters, self._properties_of(kind) + added):
            if each.name == "npts" and each.value.isdecimal():
                bounds.require_within(label or kind, int(each.value), policy.MAX_POINTS, "points")
            if each.name in added:
                kept += newer.restated(kind, each)
                if each.name != "conductors":
                    self._remark(newer.PASSED_OVER, f"{kind.capitalize()}: {each.name}")
            elif each.name in policy.LIBRARY_PROPERTIES:
                self._remark(LIBRARIES, label or kind)
            elif each.name == "action" and kind in policy.SAFE_ACTIONS:
                if action := policy.SAFE_ACTIONS[kind].get(each.value[0].lower()):
                    kept.append(Parameter("action", action))
            elif each.name not in policy.WRITING_PROPERTIES:
                kept.append(self._with_staged_file(each))
        return kept

    def _properties_of(self, kind: str) -> list[str]:
        """The engine lists properties only for an object, so one is made in a spare engine."""
        if kind not in self._classes:
            raise InputError(f'Rephase\'s OpenDSS has no kind of element called "{kind[:40]}"')
        if kind not in self._properties:
            if self._spare is None:
                self._spare = self._dss.NewContext()
                self._spare.Text.Command("new circuit.spare")
            with contextlib.suppress(self._dss.DSSException):  # it is made, though incomplete
                self._spare.Text.Command(f"new {kind}.spare")
            self._spare.Circuit.SetActiveClass(kind)
            self._spare.ActiveClass.First()
            self._properties[kind] = [p.lower() for p in self._spare.Element.AllPropertyNames()]
        return self._properties[kind]


def _names_something(setting: Parameter) -> bool:
    return setting.name not in newer.MAY_BE_NONE or setting.value.lower() != "none"
