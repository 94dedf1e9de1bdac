import random
from dataclasses import replace

import numpy as np
import pytest

from core.editing.measured import match_amps, with_section_amps
from core.flow import solve
from core.formats import files
from core.formats.opendss.writing.writer import model_of
from core.model import ZERO, Capacitor, Feeder, InputError, Load, Period, Section, Source
from tests import opendss
from tests.controlled import controlled_feeder
from tests.feeders import random_feeder
from tests.shared import needs_shared

NONE = (ZERO,)


def head_amps(feeder):
    return np.array([state.head_amps for state in solve(feeder).figures.periods])


def lossless(*loads, **more):
    """At 1 kV to neutral, so that a kVA is an amp."""
    return Feeder(
        source=Source("S", 3**0.5), sections=(Section("1", "S", "1"),), loads=loads, **more
    )


def test_scaling_by_hand():
    feeder = lossless(
        Load("a", "1", ((8, 0, 0),), ((6, 0, 0),)),
        Load("b", "1", ((24, 10, 10),), ((18, 0, 0),)),
    )
    matched = match_amps(feeder, [(80, 5, 10)]).feeder
    assert [(*x.kw[0], *x.kvar[0]) for x in matched.loads] == [
        pytest.approx((16, 0, 0, 12, 0, 0), rel=1e-4),
        pytest.approx((48, 5, 10, 36, 0, 0), rel=1e-4),
    ]
    assert matched.periods[0].measured_amps == (80, 5, 10)


def test_a_periods_own_source_voltage_counts():
    feeder = lossless(Load("a", "1", ((9, 9, 9),)), periods=(Period(source_scale=1.1),))
    assert match_amps(feeder, [(10, 20, 30)]).feeder.loads[0].kw[0] == pytest.approx(
        (11, 22, 33), rel=1e-4
    )


def test_allocation_by_hand():
    feeder = lossless(
        Load("small", "1", NONE, NONE, transformer_kva=(25, 0, 0)),
        Load("large", "1", NONE, NONE, transformer_kva=(75, 10, 20)),
        Load("metered", "1", ((8, 0, 0),), ((6, 0, 0),)),
    )
    small, large, metered = match_amps(feeder, [(50, 5, 5)], True, 0.8).feeder.loads
    assert (small.kw[0][0], small.kvar[0][0]) == pytest.approx((8, 6), rel=1e-4)
    assert large.kw[0] == pytest.approx((24, 4, 4), rel=1e-4)
    assert metered == feeder.loads[2]


@pytest.mark.parametrize("seed", range(8))
def test_rich_feeders_match_and_keep_their_generation(seed):
    feeder, rng = random_feeder(seed, 60, periods=3, rich=True), random.Random(seed)
    a, b, c = (rng.uniform(0.6, 1.6) for _ in range(3))
    factors = {"wye": (a, b, c), "delta": np.sqrt([a * b, b * c, c * a])}

    def scaled(load):  # so that the amps can be reached, even beside a capacitor
        kw, kvar = (np.array(x) * factors[load.connection] for x in (load.kw, load.kvar))
        return replace(load, kw=tuple(map(tuple, kw)), kvar=tuple(map(tuple, kvar)))

    truth = [load if min(load.kw[0]) < 0 else scaled(load) for load in feeder.loads]
    wanted = [tuple(amps) for amps in head_amps(replace(feeder, loads=tuple(truth))).tolist()]
    matched = match_amps(feeder, [wanted[0], None, wanted[2]]).feeder
    assert head_amps(matched)[::2] == pytest.approx(np.array(wanted)[::2], rel=0.005)
    for before, after in zip(feeder.loads, matched.loads, strict=True):
        assert (after.kw[1], after.phases) == (before.kw[1], before.phases)
        assert min(before.kw[0]) >= 0 or after == before


def test_delta_loads_alone():
    feeder = files.read("bus37").feeder
    feeder = replace(feeder, loads=tuple(replace(x, connection="delta") for x in feeder.loads))
    matched = match_amps(feeder, [(250, 300, 280)]).feeder
    assert head_amps(matched)[0] == pytest.approx((250, 300, 280), rel=0.005)
    with pytest.raises(InputError, match="delta loads"):  # three wires' currents sum to zero
        match_amps(feeder, [(50, 50, 300)])


def test_allocation_on_the_synthetic_feeder_keeps_three_phase_loads_balanced():
    feeder = files.read("synthetic").feeder
    matched = match_amps(feeder, [(300, 240, 190), None, None], allocate=True).feeder
    assert head_amps(matched)[0] == pytest.approx((300, 240, 190), rel=0.005)
    shops = [load for load in matched.loads if all(load.transformer_kva)]
    assert shops
    assert all(max(x.kw[0]) == pytest.approx(min(x.kw[0]), rel=0.01) for x in shops)


def test_balanced_loads_are_unbalanced_only_with_a_warning():
    match = match_amps(lossless(Load("motor", "1", ((9, 9, 9),))), [(10, 20, 30)])
    assert match.feeder.loads[0].kw[0] == pytest.approx((10, 20, 30), rel=1e-4)
    assert "made unbalanced" in match.warnings[0]


@pytest.mark.parametrize(("load_kw", "matched_kw"), [(10, 80), (200, 120)])
def test_power_keeps_its_direction_beside_generation(load_kw, matched_kw):
    feeder = lossless(Load("a", "1", ((load_kw, 0, 0),)), Load("sun", "1", ((-100, 0, 0),)))
    match = match_amps(feeder, [(20, 0, 0)])
    assert match.feeder.loads[0].kw[0][0] == pytest.approx(matched_kw, rel=1e-4)
    assert bool(match.warnings) == (matched_kw < 100)


LOAD = Load("a", "1", ((10, 10, 0),))


@pytest.mark.parametrize(
    ("feeder", "amps", "allocate", "cause"),
    [
        (lossless(LOAD), (10, 10, 10), False, "Peak: phase C .* no load on that phase"),
        (lossless(), (10, 10, 10), False, "no load on that phase"),
        (lossless(LOAD, capacitors=(Capacitor("c", "1", (50, 0, 0)),)), (10, 10, 0), False, "50.0"),
        (lossless(LOAD), (10, -1, 0), False, "above zero"),
        (lossless(LOAD), (10, 10, 0), True, "transformer size"),
        (replace(lossless(LOAD), source=Source("S")), (10, 10, 0), False, "voltage"),
        (files.read("bus4").feeder, (9e4, 9e4, 9e4), False, "collapses"),
    ],
)
def test_what_cannot_be_matched_says_why(feeder, amps, allocate, cause):
    with pytest.raises(InputError, match=cause):
        match_amps(feeder, [amps], allocate)


@pytest.mark.parametrize("seed", [0, 1, 3])
def test_the_amps_match_with_the_controls_acting(seed):
    feeder = controlled_feeder(seed)
    before = solve(feeder).figures.heaviest
    wanted = tuple(amps * k for amps, k in zip(before.head_amps, (1.5, 1.3, 1.6), strict=True))
    after = solve(match_amps(feeder, [wanted]).feeder).figures.heaviest
    assert after.head_amps == pytest.approx(wanted, rel=0.005)
    assert after.taps != before.taps


# S - trunk - a - recloser - b - fork (AC) - c - spur (C) - d, and a bare stub and a tie at a.
NESTED = Feeder(
    source=Source("S", 3**0.5),
    sections=(
        Section("trunk", "S", "a"),
        Section("north", "b", "a", device="recloser", device_name="R1"),
        Section("fork", "b", "c", "AC"),
        Section("spur", "c", "d", "C"),
        Section("stub", "a", "e"),
        Section("tie", "a", "f", open=True),
    ),
    loads=(
        Load("a", "a", ((10, 20, 30),), transformer_kva=(5, 6, 7)),
        Load("b", "b", ((10, 20, 30),), transformer_kva=(5, 6, 7)),
        Load("c", "c", ((10, 0, 10),), transformer_kva=(15, 0, 7)),
        Load("d", "d", ((0, 0, 10),), transformer_kva=(0, 0, 7)),
    ),
)


def matched_at(feeder, head, allocate=False, **sections):
    readings = {name: [amps] for name, amps in sections.items()}
    return match_amps(with_section_amps(feeder, readings), [head], allocate, 1.0)


def kw_of(match):
    return np.array([load.kw[0] for load in match.feeder.loads])


def test_each_load_belongs_to_the_nearest_reading_above_it():
    match = matched_at(NESTED, (100, 50, 90), north=(40, 10, 60), fork=(25, 0, 20), spur=(0, 0, 4))
    by_hand = [(60, 40, 30), (15, 10, 40), (25, 0, 16), (0, 0, 4)]
    assert kw_of(match) == pytest.approx(np.array(by_hand), rel=1e-3)
    assert not match.warnings


def test_loads_with_no_reading_above_them_are_not_allocated():
    match = matched_at(NESTED, None, allocate=True, north=(40, 10, 60))
    by_hand = [(10, 20, 30), (10, 10, 20), (30, 0, 20), (0, 0, 20)]
    assert kw_of(match) == pytest.approx(np.array(by_hand), rel=1e-3)


def test_a_reading_below_a_transformer_is_at_its_own_voltage():
    step = replace(NESTED.sections[1], kind="transformer", kv=3**0.5 / 10)
    feeder = replace(NESTED, sections=(NESTED.sections[0], step), loads=NESTED.loads[:2])
    match = matched_at(feeder, (50, 50, 50), north=(100, 200, 400))
    assert kw_of(match) == pytest.approx(np.array([(40, 30, 10), (10, 20, 40)]), rel=1e-3)


def test_readings_with_no_load_between_them_need_only_agree():
    match = matched_at(NESTED, (100, 50, 90), trunk=(100.4, 50, 90))
    assert kw_of(match).sum(axis=0) == pytest.approx((100.2, 50, 90), rel=1e-3)


def test_readings_that_leave_nothing_between_them_give_a_warning():
    (warning,) = matched_at(NESTED, (40, 50, 90), north=(40, 10, 60)).warnings
    assert "next to no load between the head and recloser R1" in warning


def test_one_points_balanced_loads_are_unbalanced_and_no_others():
    motors = Load("m1", "a", ((9, 9, 9),)), Load("m2", "e", ((9, 9, 9),))
    feeder = replace(NESTED, loads=(*motors, NESTED.loads[0]))
    match = matched_at(feeder, (30, 45, 50), stub=(8, 9, 10))
    assert np.ptp(kw_of(match)[0]) < 1e-9
    assert kw_of(match)[1] == pytest.approx((8, 9, 10), rel=1e-3)
    assert match.warnings[0].endswith("unbalanced to match at section stub")


@pytest.mark.parametrize(
    ("sections", "cause"),
    [
        ({"north": (40, 60, 60)}, "B has more amps below .* 50 A at the head, and 60 A at recl"),
        ({"north": (40, 9, 60), "spur": (0, 0, 70)}, "60 A at recloser R1, and 70 A at section sp"),
        ({"stub": (5, 5, 5)}, "at section stub .* no load on that phase below it"),
        ({"trunk": (80, 50, 90)}, "no load on that phase between there and section trunk"),
        ({"fork": (5, 5, 5)}, "Peak: section fork has no phase B"),
        ({"tie": (5, 5, 5)}, "section tie has measured amps, but is open"),
        ({"south": (5, 5, 5)}, 'no section named "south"'),
    ],
)
def test_readings_that_cannot_all_be_true_name_the_place(sections, cause):
    with pytest.raises(InputError, match=cause):
        matched_at(NESTED, (100, 50, 90), **sections)


@needs_shared
def test_opendss_finds_the_readings_on_ieee123_with_its_regulators_acting(tmp_path):
    feeder = files.read(opendss.copy_of("ieee123", tmp_path)).feeder
    readings = {"l115": (500, 430, 450), "l58": (280, 250, 290), "l61": (40, 55, 70)}
    match = matched_at(feeder, None, **readings)
    (path := tmp_path / "matched.dss").write_text(model_of(match.feeder).text)
    theirs = opendss.solved(path)
    for name, amps in readings.items():
        assert abs(theirs.amps(f"Line.{name}", terminal=2)) == pytest.approx(amps, rel=0.005)
    assert solve(match.feeder).figures.heaviest.taps != solve(feeder).figures.heaviest.taps
