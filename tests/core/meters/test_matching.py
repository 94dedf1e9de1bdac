"""From readings to every load's demand."""

from dataclasses import replace

import numpy as np
import pytest

from core.meters.demand import phase_totals
from core.meters.matching import matched, report_of
from core.meters.metered import demand_of_readings
from core.meters.readings import Readings
from core.model import Feeder, InputError, Load, Section, Source
from tests import meters

NAN = np.nan
FEEDER = Feeder(
    source=Source("0", 0.4),
    sections=(Section("s", "0", "1"),),
    loads=(
        Load("T1", "1", ((2.0, 0.0, 0.0),), ((1.0, 0.0, 0.0),)),
        Load("T2", "1", ((0.0, 4.0, 0.0),)),
        Load("T3", "1", ((0.0, 0.0, 3.0),)),
    ),
)


def readings_of(kw, head=None, **more):
    count = len(next(iter(kw.values()))) if kw else len(head["kw"][0])
    arrays = [{name: np.array(v, "f4") for name, v in each.items()} for each in (kw, head or {})]
    return Readings(
        meters.START + np.arange(count) * np.timedelta64(1, "h"),
        1.0,
        arrays[0],
        head=arrays[1],
        **more,
    )


def kw_of(readings, feeder=FEEDER):
    return demand_of_readings(feeder, matched(readings, feeder)).kva.real


def test_meters_match_by_name_by_the_models_name_and_by_a_table():
    kw = {"t1": [1, 2], "Load.House_7": [3, 4], "0042": [1, 1], "43": [2, 5], "stray": [9, 9]}
    readings = readings_of(kw, served_by={"42": "T3", "43": "t3"})
    metered = matched(readings, FEEDER, behind={"t2": ("house_7",)})
    assert {row: v.tolist() for row, v in metered.kw.items()} == {0: [1, 2], 1: [3, 4], 2: [3, 6]}
    assert report_of(metered, FEEDER)[1:3] == [
        "4 of 5 meters matched, to 3 of 3 loads.",
        "No load was found for stray.",
    ]


def test_no_match_at_all_is_an_error_that_shows_both_kinds_of_name():
    with pytest.raises(InputError, match="meters are M9; the loads are T1, T2 and T3"):
        matched(readings_of({"M9": [1, 2]}), FEEDER)


def test_a_replaced_meter_is_not_counted_twice():
    kw = {"old": [1, 2, NAN, NAN], "new": [NAN, NAN, 3, 4], "neighbour": [5, NAN, 5, 5]}
    readings = readings_of(kw, served_by=dict.fromkeys(kw, "T1"))
    assert matched(readings, FEEDER).kw[0].tolist() == [6, 7, 8, 9]


def test_customers_with_no_meter_behind_a_transformer_are_made_up_for():
    metered = matched(readings_of({"a": [1, 2]}), FEEDER, behind={"t1": ("a", "b")})
    assert metered.kw[0].tolist() == [2, 4]


def test_a_generators_positive_readings_are_generation():
    feeder = replace(FEEDER, loads=(Load("PV", "1", ((-5.0, 0.0, 0.0),)),))
    assert matched(readings_of({"PV": [0, 3]}), feeder).kw[0].tolist() == [0, -3]


def test_a_load_with_no_meter_keeps_its_share_and_gaps_follow_the_feeder():
    assert kw_of(readings_of({"T1": [1, 3], "T2": [5, 9]}))[2] == pytest.approx([3, 6])
    readings = readings_of({"T1": [1, 2, NAN, 1], "T2": [2, 4, 6, 2], "T3": [1, 2, 3, 1]})
    assert kw_of(readings)[0, 2] == pytest.approx(3, rel=0.15)


def test_without_kvar_a_load_keeps_its_power_factor():
    demand = demand_of_readings(FEEDER, matched(readings_of({"T1": [4, 6]}), FEEDER))
    assert demand.kva[0].tolist() == [4 + 2j, 6 + 3j]


def test_the_head_sets_each_phases_total_and_unmetered_loads_give_way_first():
    feeder = replace(FEEDER, loads=(*FEEDER.loads, replace(FEEDER.loads[0], name="T4")))
    kw = {"T1": [2, 2], "T2": [4, 4], "T3": [3, 3]}
    readings = readings_of(kw, {"kw": [[5, 3], [4, 6], [3, 3]]})
    assert kw_of(readings, feeder) == pytest.approx(np.array([[2, 2], [4, 6], [3, 3], [3, 1]]))


def test_the_head_alone_gives_the_loads_their_year():
    readings = readings_of({}, {"kw": [[5, 3], [4, 6], [3, 1]]})
    assert kw_of(readings) == pytest.approx(np.array([[5, 3], [4, 6], [3, 1]]), rel=1e-5)


@pytest.mark.parametrize("quantity", ["kw", "amps"])
def test_the_head_restores_the_true_totals_under_wrong_records_and_on_another_clock(town, quantity):
    truth, kva, exact = town
    recorded = meters.spoiled(truth, np.random.default_rng(0), 0.2)
    true_kw = kva.real.sum(axis=0).T[:, :-5]

    def error_kw(head):
        demand = demand_of_readings(recorded, matched(replace(exact, head=head), recorded))
        return np.abs(phase_totals(recorded, demand).real[:, :-5] - true_kw).mean()

    with_head = error_kw({quantity: np.roll(exact.head[quantity], 5, axis=1)})
    assert with_head < 0.01 * true_kw.mean() < error_kw({}) / 3
