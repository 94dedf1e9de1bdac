import math
from dataclasses import replace

import pytest

from core.model import (
    Bus,
    Capacitor,
    Conductor,
    Feeder,
    Load,
    Period,
    Section,
    Source,
    Unparsed,
    natural_key,
    validate,
)

MATRIX = ((0.3, 0.1, 0.1), (0.1, 0.3, 0.1), (0.1, 0.1, 0.3))
GOOD = Feeder(
    source=Source("1", 11.0),
    conductors=(Conductor("c", MATRIX, MATRIX),),
    sections=(Section("a", "1", "2", "ABC", "c", 100.0), Section("b", "2", "3", "B", "c", 50.0)),
    loads=(Load("x", "3", ((0, 5, 0),)),),
)


def plus(attribute, element, feeder=GOOD):
    return replace(feeder, **{attribute: (*getattr(feeder, attribute), element)})


def line(from_bus, to_bus, **fields):
    fields = {"phases": "B", "conductor": "c", "length_m": 1.0, "name": "n", **fields}
    return plus("sections", Section(from_bus=from_bus, to_bus=to_bus, **fields))


def test_a_good_feeder_has_no_problems():
    assert validate(GOOD) == []
    assert validate(line("3", "1", open=True)) == []
    assert validate(plus("sections", Section("far", "9", "10"), line("3", "9", open=True))) == []


@pytest.mark.parametrize(
    ("feeder", "where", "words"),
    [
        (line("3", "1"), ("section", 2, "to_bus"), "loop through bus 3, 2, 1"),
        (line("2", "2"), ("section", 2, "to_bus"), "loop"),
        (line("2", "3"), ("section", 2, "to_bus"), "loop"),
        (line("8", "9"), ("section", 2, "from_bus"), "island"),
        (line("3", "4", name="a"), ("section", 2, "name"), "duplicate"),
        (line("3", "4", conductor="z"), ("section", 2, "conductor"), 'unknown conductor "z"'),
        (line("3", "4", conductor=""), ("section", 2, "conductor"), "no conductor"),
        (line("3", "4", length_m=-1.0), ("section", 2, "length_m"), "negative"),
        (line("3", "4", length_m=math.nan), ("section", 2, "length_m"), "NaN"),
        (line("3", "4", length_m=math.inf), ("section", 2, "length_m"), "too large"),
        (line("3", "4", length_m=Unparsed("far")), ("section", 2, "length_m"), '"far" is not'),
        (line("3", "4", phases="A"), ("section", 2, "phases"), "phase A is not there at bus 3"),
        (line("3", "4", phases="Q"), ("section", 2, "phases"), "not one of"),
        (line("3", "4", wires="AB"), ("section", 2, "wires"), "for each phase"),
        (line("3", ""), ("section", 2, "to_bus"), "blank"),
        (plus("loads", Load("y", "3", ((1, 0, 0),))), ("load", 1, "kw"), "phase A is not there"),
        (
            plus("loads", Load("y", "3", ((0, 1, 0),), connection="delta")),
            ("load", 1, "kw"),
            "phase C is not there",
        ),
        (plus("loads", Load("y", "7")), ("load", 1, "bus"), 'unknown bus "7"'),
        (plus("loads", Load("y", "2", ((math.nan, 0, 0),))), ("load", 1, "kw"), "NaN"),
        (plus("loads", Load("y", "9"), line("3", "9", open=True)), ("load", 1, "bus"), "cut off"),
        (plus("capacitors", Capacitor("k", "3", (9, 9, 0))), ("capacitor", 0, "kvar"), "phase A"),
        (plus("buses", Bus("alone")), ("bus", 0, "name"), "island"),
        (plus("periods", Period("Night")), ("load", 0, "kw"), "each of the 2 load periods"),
        (
            plus("conductors", Conductor("d", ((1, 2, 0), (0, 1, 0), (0, 0, 1)))),
            ("conductor", 1, "r_ohm_per_km"),
            "not symmetric",
        ),
        (replace(GOOD, source=Source("1")), ("source", 0, "kv"), "voltage (kV) is missing"),
    ],
)
def test_each_fault_is_named_by_element_and_field(feeder, where, words):
    (problem,) = validate(feeder)
    assert (problem.kind, problem.row, problem.field) == where
    assert words in str(problem)


def test_all_problems_are_listed_at_once():
    feeder = replace(line("3", "1", length_m=-1.0, conductor="z"), source=Source("1"))
    assert {p.field for p in validate(feeder)} == {"kv", "length_m", "conductor", "to_bus"}


def test_natural_order():
    names = ["1", "2", "007", "10", "a2", "A10", "b"]
    assert sorted(set(names), key=natural_key) == names
