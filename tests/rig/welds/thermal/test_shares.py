import numpy as np
import pytest

from rig.errors import InputError
from rig.welds.thermal.lock_in import lock_in
from rig.welds.thermal.shares import measure_shares
from tests.rig.welds.thermal.films import FPS, LOAD_HZ, film, lap_shear, spots, stack

UNEVEN = np.array([0.3, 0.25, 0.2, 0.25])


def measure(field, welds=4, stated_hz=LOAD_HZ, places=(), **conditions):
    conditions = {"frames": 600, "noise": 0.5} | conditions
    values = film(field, np.random.default_rng(1), **conditions)
    return measure_shares(stack(values), welds, FPS, stated_hz, *places)


def small(shares, **options):
    return spots(shares, pitch=16, rows=24, **options)


@pytest.mark.parametrize("true", [[0.6, 0.4], [0.5, 0.5]])
def test_shares_are_found_under_drift_and_noise_ten_times_the_signal(true):
    found = measure(spots(true, pitch=48, rows=48), welds=2, frames=2500, noise=10)
    assert found.shares == pytest.approx(true, rel=0.05)
    assert found.uneven is (true[0] != true[1])
    assert np.all(np.abs(found.shares - true) < 3.5 * found.standard_errors)


def test_the_map_is_the_amplitude_and_its_noise_is_that_of_least_squares():
    seconds, rng = np.arange(2000)[:, None, None] / FPS, np.random.default_rng(0)
    values = 3 * np.cos(2 * np.pi * LOAD_HZ * seconds + 1) + rng.normal(0, 1, (2000, 8, 8))
    swing = lock_in(stack(values + 50 * seconds**2), FPS, LOAD_HZ, 2)
    assert np.abs(swing.amplitude) == pytest.approx(3, abs=0.15)
    assert swing.noise.std() == pytest.approx(np.sqrt(2 / 2000), rel=0.06)


def test_a_real_stress_field_with_both_signs_and_a_loaded_side():
    found = measure(lap_shear(UNEVEN), noise=0.3)
    assert found.shares == pytest.approx(UNEVEN, rel=0.05)
    assert found.row_px == pytest.approx(21, abs=2)


@pytest.mark.parametrize(("true_hz", "stated_hz"), [(13.2, 13), (86.5, 87)])
def test_a_clock_that_is_off_is_followed_even_below_two_frames_a_cycle(true_hz, stated_hz):
    found = measure(small(UNEVEN), stated_hz=stated_hz, load_hz=true_hz)
    assert found.swing.frequency_hz == pytest.approx(true_hz, abs=0.02)
    assert found.shares == pytest.approx(UNEVEN, rel=0.03)
    assert any("exposure" in warning for warning in found.warnings) is (true_hz > FPS / 2)


def test_a_picture_that_flickers_as_a_whole_does_not_drown_the_load():
    rng = np.random.default_rng(2)
    values = film(small(UNEVEN), rng, frames=600, noise=0.5) + rng.normal(0, 50, (600, 1, 1))
    found = measure_shares(stack(values), 4, FPS, LOAD_HZ)
    assert found.swing.frequency_hz == pytest.approx(LOAD_HZ, abs=0.02)
    assert found.shares == pytest.approx(UNEVEN, rel=0.03)


def test_an_even_glow_and_a_grips_bolts_change_nothing():
    bolts = np.roll(small([0.15, 0, 0, 0.1], spread=0.1), 5, axis=1)
    found = measure(np.vstack([small(UNEVEN), bolts]) + 0.1)
    assert found.shares == pytest.approx(UNEVEN, rel=0.04)


def test_welds_may_be_placed_by_hand_and_wrong_places_are_doubted():
    field = np.pad(small(UNEVEN), [(0, 0), (20, 4)])
    found = measure(field, places=([75.5, 27.5, 43.5, 59.5], 10))
    assert (found.shares, found.warnings) == (pytest.approx(UNEVEN, rel=0.03), ())
    assert "differ in shape" in measure(field).warnings[0]


@pytest.mark.parametrize("shape", [spots, lap_shear])
@pytest.mark.parametrize(("true", "given"), [(4, 2), (6, 2), (6, 3), (4, 3), (3, 4), (4, 5)])
def test_a_wrong_number_of_welds_draws_a_warning(shape, true, given):
    field = shape(np.full(true, 1 / true), pitch=16, rows=24)
    assert measure(field, welds=true, frames=200, noise=0.1).warnings == ()
    said = " ".join(measure(field, welds=given, frames=200, noise=0.1).warnings)
    assert (f"repeats {true} times" if true > given else "number of welds") in said
    assert ("more welds" in said) == (true > given)


def test_strips_without_a_field_give_their_mean_signal_and_say_so():
    found = measure(np.tile(np.repeat(UNEVEN, 16), (24, 1)))
    assert found.shares == pytest.approx(UNEVEN, rel=0.03)
    assert "whole strip" in found.warnings[0]


def test_an_idle_weld_has_a_share_just_above_zero():
    found = measure(small([0.5, 0, 0.5]), welds=3)
    assert 0 < found.shares[1] < 0.01
    assert found.shares.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"stated_hz": 20}, "nothing swings at 20 Hz.*clearest rhythm in it is 13 Hz"),
        ({"noise": 300}, "nothing swings.*--welds"),
        ({"stated_hz": 50}, "same points of every cycle"),
        ({"stated_hz": 100}, "same points of every cycle"),
        ({"frames": 40}, "at least 64 frames"),
        ({"welds": 30}, "pixels of width"),
        ({"places": ([8, 24, 40],)}, "3 positions are given for 4 welds"),
        ({"places": ([8, 24, 40, np.nan],)}, "outside its frames"),
        ({"places": (None, 24)}, "row 24 is outside"),
    ],
)
def test_a_film_that_cannot_tell_says_why(options, cause):
    with pytest.raises(InputError, match=cause):
        measure(small(UNEVEN), **options)
