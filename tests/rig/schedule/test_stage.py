from dataclasses import replace
from itertools import groupby
from statistics import fmean

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import TypeAdapter, ValidationError
from pytest import approx

from rig.errors import InputError
from rig.schedule.estimating import stage_estimate
from rig.schedule.prediction import Earlier
from rig.schedule.preview import Truth, rms_error, simulate_stage
from rig.schedule.settings import ScheduleSettings
from rig.schedule.stage import Context, Done, next_step, stage_prediction
from rig.stats.estimate import Estimate
from rig.stats.results import Result

CLIFTON = Context(resolution=0.009, max_load=2.0, target_cycles=10**6, welds=1)
JOINT = Truth(0.664, 0.02, 5, 10**6)
GUESS = {"start_kn": 0.756, "step_kn": 0.027}


def schedule(**table):
    return TypeAdapter(ScheduleSettings).validate_python(table)


def follow(table, marks, context=CLIFTON):
    lives = iter([500_000 if mark == "x" else 10**7 for mark in marks])
    return simulate_stage(schedule(**table, specimens=len(marks)), context, lambda _: next(lives))


def test_coarse_steps_last_until_the_first_turnaround():
    results = follow(GUESS, "xxoxoox")
    assert [r.load for r in results] == [0.756, 0.702, 0.648, 0.675, 0.648, 0.675, 0.702]
    assert [r.lead_in for r in results] == [True] * 3 + [False] * 4
    estimate = stage_estimate(schedule(**GUESS), results, CLIFTON.target_cycles)
    assert (estimate.specimens, estimate.mean) == (4, approx(0.675))


def test_guesses_move_to_the_machines_grid():
    results = follow({"start_kn": 0.7, "step_kn": 0.02, "coarse_steps": 1}, "xxo")
    assert [(r.load, r.lead_in) for r in results] == [
        (0.702, False),
        (0.684, False),
        (0.666, False),
    ]


def test_a_staircase_ends_at_the_limits():
    context = replace(CLIFTON, max_load=0.84)
    results = follow(GUESS, "o" * 9, context)
    assert [r.load for r in results] == [0.756, 0.81, 0.837]
    assert "over the limit" in next_step(schedule(**GUESS), results, context).reason
    assert [r.load for r in follow({"start_kn": 0.081, "step_kn": 0.027}, "x" * 9)] == [
        0.081,
        0.027,
    ]


def test_a_lognormal_staircase_moves_in_equal_ratios():
    table = {"start_kn": 1.0, "step_kn": 0.1, "distribution": "lognormal", "coarse_steps": 1}
    results = follow(table, "ooxxx", replace(CLIFTON, resolution=0))
    assert [r.load for r in results] == approx([1, 1.1, 1.21, 1.1, 1])


def test_the_probit_schedule_retraces_cliftons():
    """Thesis, 3.3.8.2: from his staircase and his outcomes come his loads and group sizes."""
    marks = "ooo" + "x" * 17 + "o" + "x" * 9 + ("o" * 9 + "x" * 11) * 3 + "o" * 37 + "xxx"
    context = replace(CLIFTON, earlier=(Earlier(1, Estimate(0.6795, 0.0183)),))
    results = follow({"method": "probit", "group_size": 20}, marks, context)
    groups = [(load, len(list(group))) for load, group in groupby(r.load for r in results)]
    assert groups == [(0.684, 30), (0.666, 20), (0.675, 20), (0.657, 20), (0.639, 40)]


@pytest.mark.parametrize(("welds", "mean", "sd"), [(2, 1.306, 0.034), (8, 5.090, 0.103)])
def test_later_stages_start_from_the_latest_single_weld_stage(welds, mean, sd):
    earlier = (
        Earlier(1, Estimate(0.6795, 0.0183)),
        Earlier(1, Estimate(0.664, 0.020)),
        Earlier(4, Estimate(2.8458, 0.0593)),
        Earlier(1, Estimate()),
    )
    context = replace(CLIFTON, welds=welds, max_load=20, earlier=earlier)
    assert stage_prediction(context)[:2] == approx((mean, sd), abs=6e-4)
    step = next_step(schedule(), [], context)
    assert (step.load, step.suggested) == (approx(mean, abs=0.0045), True)
    step = next_step(schedule(), [], replace(context, first_load=1.359))
    assert (step.load, step.suggested) == (1.359, False)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"start_kn": 1.0}, "needs step_kn"),
        ({"start_kn": 3.0, "step_kn": 0.1}, "outside what the limits allow"),
        ({**GUESS, "run_on_cycles": 1000}, "below the target life"),
    ],
)
def test_a_stage_that_cannot_start_says_why(table, cause):
    with pytest.raises(InputError, match=cause):
        next_step(schedule(**table), [], CLIFTON)


@pytest.mark.parametrize(
    "table",
    [
        {"method": "bisect"},
        {"method": ["probit"]},
        {"start_kn": float("nan")},
        {"step_kn": 0},
        {"specimens": True},
        {"group_size": 5},
        {"method": "neyer", "mean_min_kn": 2.0, "mean_max_kn": 1.0},
    ],
)
def test_bad_settings_are_refused(table):
    with pytest.raises(ValidationError):
        schedule(**table)


@settings(max_examples=60)
@given(
    st.sampled_from(["staircase", "probit", "neyer", "adaptive"]),
    st.lists(st.sampled_from([1, 200_000, 990_000, 1_200_000, 10**9]), min_size=1, max_size=12),
    st.sampled_from([0.001, 0.027, 0.5]),
)
def test_every_load_is_one_the_machine_can_reach(method, lives, step_kn):
    table = schedule(method=method, start_kn=0.756, step_kn=step_kn, specimens=len(lives))
    results = simulate_stage(table, replace(CLIFTON, max_load=0.9), lambda _: lives.pop())
    assert results
    for result in results:
        assert 0 < result.load <= 0.9
        assert result.load / 0.009 == approx(round(result.load / 0.009))


def test_adaptive_stops_at_the_precision_asked_for():
    table = schedule(
        method="adaptive", **GUESS, specimens=60, run_on_cycles=1_400_000, precision_kn=0.012
    )
    results = simulate_stage(table, CLIFTON, JOINT.specimens(0))
    estimate = stage_estimate(table, results, CLIFTON.target_cycles)
    assert 8 <= len(results) < 30
    assert estimate.mean_interval == approx((estimate.mean, estimate.mean), abs=0.012)
    assert next_step(table, results, CLIFTON) == Done("the mean is known to ± 0.012 kN")


def test_fourteen_lives_are_worth_a_staircase_of_twenty_five():
    table = schedule(method="adaptive", **GUESS, run_on_cycles=1_400_000)
    stages = [simulate_stage(table, CLIFTON, JOINT.specimens(seed)) for seed in range(40)]
    means = [stage_estimate(table, results, CLIFTON.target_cycles).mean for results in stages]
    assert rms_error(means, 0.664) < 0.33 * 0.02


def test_the_default_interval_holds_the_mean_as_often_as_it_says():
    held = []
    for seed in range(300):
        table = schedule(start_kn=0.67, step_kn=0.01 * (1 + seed % 4), coarse_steps=1)
        results = simulate_stage(table, replace(CLIFTON, resolution=0), JOINT.specimens(seed))
        low, high = stage_estimate(table, results, CLIFTON.target_cycles).mean_interval
        held.append(low <= 0.664 <= high)
    assert 0.93 <= fmean(held) <= 0.98


def test_the_lead_in_alone_gives_no_estimate():
    assert stage_estimate(schedule(**GUESS), [], CLIFTON.target_cycles) is None
    estimate = stage_estimate(
        schedule(**GUESS), [Result(0.756, True, lead_in=True)], CLIFTON.target_cycles
    )
    assert estimate.mean is None and "Only the lead-in" in estimate.warnings[0]


def test_no_warning_denies_what_the_lead_in_showed():
    results = [Result(1, True, lead_in=True), Result(2, False), Result(3, True), Result(2, False)]
    (warning, *_) = stage_estimate(schedule(**GUESS), results, CLIFTON.target_cycles).warnings
    assert warning.startswith("The counted results do not overlap")


def test_a_drawing_outranks_a_stage_of_another_joint():
    other = Earlier(1, Estimate(0.9, 0.02), alike=False)
    assert stage_prediction(replace(CLIFTON, earlier=(other,), predicted=(0.5, 0.01))).mean == 0.5
    assert stage_prediction(replace(CLIFTON, earlier=(other,))).mean == 0.9
