import math
from dataclasses import replace

import pytest
from pytest import approx

from rig.trial.cracks.history import CrackHistory
from rig.trial.cracks.sighting import Sighting

STEP = 25_000
LIFE = 490_000


def growing(frames, step=STEP):
    """A crack that doubles every 150,000 cycles, and is 20 mm long at LIFE."""
    return [20 * 2 ** ((frame * step - LIFE) / 150_000) for frame in range(frames)]


def seen(*welds, step=STEP):
    return [Sighting(n * step, {"front": row}) for n, row in enumerate(zip(*welds, strict=True))]


def history(sightings, gave_way=False):
    taken = CrackHistory(20)
    for sighting in sightings:
        taken = taken.take(sighting, gave_way=gave_way)
    return taken


def test_the_cycle_is_interpolated_and_bracketed():
    sightings = [
        Sighting(n * STEP, {"front": (0.0, 3.0), "back": (None, length_mm)})
        for n, length_mm in enumerate(growing(23))
    ]
    failure = history(sightings).failure
    assert (failure.cycle, failure.weld, failure.face) == (LIFE, 2, "back")
    one_mm_cycles = 1 / 20 * 150_000 / math.log(2)
    assert failure.earliest_cycle == approx(LIFE - one_mm_cycles, abs=1)
    assert failure.latest_cycle == approx(LIFE + one_mm_cycles, abs=1)


@pytest.mark.parametrize("bad_mm", [20.0, 25.0, 80.0])
def test_no_single_reading_causes_a_failure(bad_mm):
    for lengths in (growing(20), [0.0] * 20):
        for frame in range(20):
            spoilt = [*lengths[:frame], bad_mm, *lengths[frame + 1 :]]
            assert history(seen(spoilt)).failure is None


@pytest.mark.parametrize("bad_mm", [None, 0.0, 12.0, 60.0])
@pytest.mark.parametrize("frames", [22, 25])
def test_no_single_reading_undoes_a_failure_or_moves_it_far(bad_mm, frames):
    for frame in range(frames):
        lengths = growing(frames)
        lengths[frame] = bad_mm
        assert history(seen(lengths)).failure.cycle == approx(LIFE, abs=5000), frame


def test_a_line_that_was_there_from_the_first_look_must_grow_however_long_it_is():
    assert history(seen([34.0] * 5)).failure is None
    assert history(seen([34.0, 34.0, 37.0])).failure.cycle == 0
    assert history(seen([0.0, 34.0, 34.0])).failure


@pytest.mark.parametrize("lapse", [1, 2, 3, 4, 5, 8])
@pytest.mark.parametrize("first", [[], [0.0] * 3])
def test_a_long_line_that_is_missed_for_a_while_has_not_grown(first, lapse):
    assert history(seen([*first, *[21.6] * 4, *[0.0] * lapse, *[21.6] * 4])).failure is None


def test_a_very_long_line_that_springs_from_nothing_must_pass_two_welds():
    sprung = [0.0, 0.0, 31.0, 31.0]
    assert history(seen(sprung, [0.0] * 4)).failure is None
    assert history(seen(sprung, sprung)).failure


def test_a_rough_reading_must_be_well_past_the_failure_length():
    def rough(lengths_mm):
        return [replace(s, tolerances_mm={"front": (2.5,)}) for s in seen(lengths_mm, step=2000)]

    lengths_mm = [16 + 0.4 * look for look in range(16)]
    assert history(rough(lengths_mm[:14])).failure is None
    assert history(rough(lengths_mm)).failure.cycle == approx(20_000, abs=200)


def test_a_failure_stands_when_the_crack_is_later_hidden_or_closed():
    assert history(seen(growing(22) + [0.0, None] * 10)).failure.cycle == LIFE


def test_something_that_lay_there_for_two_frames_is_no_failure():
    assert history(seen([0, 0, 24, 24, 0, 0, 0, 0])).failure is None


def test_what_springs_from_nothing_must_grow_or_be_felt():
    still = seen([0, 0, 0, 20.2, 19.9, 20.3, 20.1])
    assert history(still).failure is None
    assert history(still, gave_way=True).failure is not None
    assert history(seen([0, 0, 0, 20.2, 20.8, 21.5])).failure.latest_cycle == 3 * STEP


def test_a_leap_far_ahead_of_the_cracks_own_growth_must_grow_or_be_felt():
    leapt = seen([*growing(15), 21.0, 21.2, 21.1])  # from 10.5 mm
    assert history(leapt).failure is None
    assert "growing" in history(leapt).doubt
    assert history(leapt, gave_way=True).failure is not None
    assert history(seen([*growing(15), 21.0, 22.5])).failure.latest_cycle <= 16 * STEP


def test_a_last_reading_counts_when_sparse_looks_foretold_it():
    assert history(seen(growing(8, step=75_000), step=75_000)).failure.cycle == LIFE


def test_joined_cracks_fail_between_the_looks_and_name_the_longer():
    failure = history(seen([9, 9, 9, 37, 38], [12, 12, 12, 37, 38])).failure
    assert (failure.weld, failure.earliest_cycle, failure.latest_cycle) == (2, 50_000, 75_000)


def test_looks_far_apart_are_still_interpolated():
    assert history(seen(growing(5, step=185_000), step=185_000)).failure.cycle == LIFE


def test_static_looks_at_one_cycle_confirm_each_other():
    looks = [Sighting(10**6, {"front": (length_mm,)}) for length_mm in (20.4, 20.3)]
    failure = history([Sighting(990_000, {"front": (19.0,)}), *looks]).failure
    assert 990_000 < failure.cycle < 10**6


def test_the_forecast_survives_a_wild_reading():
    lengths = growing(14)
    assert history(seen(lengths)).forecast_cycle == LIFE
    lengths[-2] = 19.0
    assert history(seen(lengths)).forecast_cycle == approx(LIFE, rel=0.03)


def test_the_forecast_sees_through_scatter_in_frequent_looks():
    lengths = [mm + 0.1 * math.sin(n) for n, mm in enumerate(growing(4000, step=100))]
    assert history(seen(lengths, step=100)).forecast_cycle == approx(LIFE, rel=0.04)


@pytest.mark.parametrize("lengths", [[], [0.0] * 5, [8.0, 8.1, 7.9, 8.0, 8.1], [None] * 5])
def test_no_growth_gives_no_forecast(lengths):
    assert history(seen(lengths)).forecast_cycle is None


@pytest.mark.parametrize(
    ("lengths", "reason"),
    [
        ([0, 3, 4, 5], None),
        ([0, 3, None, 5], None),
        ([0, 3, 4, None], "could not be measured after cycle 50,000"),
        ([0, 3, None, None], "could not be measured after cycle 25,000"),
        ([0, None], "never seen"),
        ([0], "no frame after"),
        ([0, 0, 0, 22], "no other frame confirms"),
        ([*growing(20), 19.1], "too faint to see"),
        ([0, 19.0, 19.3, 19.7], "give or take 0.5 mm"),
        ([0, 15, 16, 17, 9], "read 16.0 mm, but now 9.0 mm"),
    ],
)
def test_when_intact_is_in_doubt(lengths, reason):
    found = history(seen(lengths)).doubt
    assert found is None if reason is None else reason in found


@pytest.mark.parametrize(
    ("lengths", "words"),
    [
        ((14, 9, 2, 0), "welds 1 to 2 average 11.5 mm"),
        ((0, 1, 0, 8, 9, 15), "welds 4 to 6"),
        ((0, 16, 0, 1), "weld 2 has 16.0 mm"),
        ((12, 16, 9, 11), None),
        ((4, 0, 0, 0), None),
        ((16, None), None),
        ((16,), None),
    ],
)
def test_load_sharing(lengths, words):
    found = history([Sighting(n, {"front": lengths}) for n in range(3)]).uneven_growth(20)
    assert found is None if words is None else words in found


def test_a_proved_failure_stands():
    proved = history(seen([0, 0, 24, 25.2])).failure
    assert proved is not None
    assert history(seen([0, 0, 24, 25.2, 0, 0, 0, 0])).failure == proved


def test_a_long_test_keeps_few_readings_and_dates_its_failure():
    taken = history(seen(growing(5000, step=100), step=100))
    assert taken.failure.cycle == approx(LIFE, abs=100)
    assert max(map(len, taken.readings.values())) <= 32


def test_a_fibre_is_still_no_failure_when_its_landing_is_long_past():
    assert history(seen([*growing(15), *[21.0, 21.2] * 200])).failure is None


def test_what_opens_need_not_grow():
    looks = [Sighting(n, {"front": (21.0,)}, sources={"front": ("opening",)}) for n in range(2)]
    assert history(looks).failure.weld == 1


def test_a_detectors_doubt_stands_until_the_weld_is_seen_plainly():
    doubted = Sighting(1, {"front": (3.0,)}, doubts={"front": ("a line is unexplained",)})
    taken = history([Sighting(0, {"front": (0.0,)}), doubted, Sighting(1, {"front": (None,)})])
    assert taken.doubt == "at weld 1, a line is unexplained"
    assert taken.take(Sighting(3, {"front": (3.0,)})).doubt is None


def test_a_wider_tolerance_widens_the_interval_in_proportion():
    looks = [replace(look, tolerances_mm={"front": (1.5,)}) for look in seen(growing(23))]
    failure = history(looks).failure
    assert failure.earliest_cycle == approx(LIFE - 3 / 20 * 150_000 / math.log(2), abs=1)


def test_scatter_within_the_tolerance_is_no_growth():
    looks = seen([0, 0, 22, 23.5, 22.4, 23.8])
    assert history(looks).failure is not None
    assert (
        history([replace(each, tolerances_mm={"front": (1.2,)}) for each in looks]).failure is None
    )


def test_short_cracks_that_join_are_not_dated_as_if_one_had_raced():
    lengths = growing(16)  # 11.8 mm at the last
    failure = history(seen([*lengths, 25.0, 26.5])).failure
    assert (failure.earliest_cycle, failure.cycle) == (15 * STEP, 16 * STEP)
