import numpy as np
import pytest

from rig.errors import InputError
from rig.welds.life import rank, weld_damage
from rig.welds.sn import Curve, Curves, Factor, Factors
from rig.welds.weld import Job, Weld
from tests.rig.welds import peer

CURVE = Curve(intercept_mpa=2000, exponent=-0.2)
PULSE = np.array([[0.0, 1.0]])


def weld(*loads, name="a"):
    return Weld(name, 5, 1, 1, np.array([loads], float))


@pytest.mark.parametrize(("points", "sensitivity"), [(7, 0.4), (600, 0), (600, 0.1), (12_000, 0.1)])
def test_damage_matches_pylife_at_all_108_points(points, sensitivity):
    rng = np.random.default_rng(points)
    unit = rng.normal(size=(3, 5)) * [200, 200, 30, 200, 200]
    history = peer.band_limited(rng, 3, points, cutoff=0.3) + 0.5
    curves = Curves(sheet=Curve(intercept_mpa=1781, exponent=-0.17, mean_sensitivity=sensitivity))
    expected = peer.damage(unit.T @ history, 4.5, 0.8, 2.5, 1781, -0.17, sensitivity)
    superposed = weld_damage(Weld("a", 4.5, 0.8, 2.5, unit), Job(curves, history))
    transient = weld_damage(Weld("a", 4.5, 0.8, 2.5, history.T @ unit), Job(curves))
    np.testing.assert_allclose(superposed, expected, rtol=1e-9)
    np.testing.assert_allclose(transient, expected, rtol=1e-9)


def test_load_cases_are_summed_before_compression_is_dropped():
    pull_and_press = Weld("a", 5, 1, 1, np.array([[0, 0, 100, 0, 0], [0, 0, -100, 0, 0]]))
    job = Job(Curves(sheet=CURVE), np.vstack([PULSE, PULSE]))
    assert not weld_damage(pull_and_press, job).any()
    assert weld_damage(pull_and_press, Job(job.curves, np.vstack([PULSE, 0 * PULSE]))).all()


def test_sheets_take_the_files_factors_and_the_nugget_its_own_curve():
    curves = Curves(
        sheet=CURVE,
        nugget=Curve(intercept_mpa=100, exponent=-0.5),
        factors=Factors(axial=Factor(load_exponent=0.5)),
    )
    damage = weld_damage(weld(0, 0, 100, 0, 0), Job(curves, PULSE))[:, 0]
    assert damage == pytest.approx([(1744 / 2000) ** 5] * 2 + [(4 / (np.pi * 25)) ** 2])


def test_rounding_adds_no_cycles_to_a_nugget_in_plain_lap_shear():
    lap = Weld("a", 5, 1.4, 1.4, np.array([[1100, 0, 0, 0, 770]]))
    damage = weld_damage(lap, Job(Curves(sheet=CURVE), np.linspace([0.1], [1], 500).T))
    assert damage[2].max() == pytest.approx((16 * 990 / (3 * np.pi * 25) / 2000) ** 5)


def test_critical_planes_rate_a_shear_the_same_in_any_direction():
    job = Job(Curves(sheet=CURVE), PULSE, nugget="planes")
    # Planes lie 10 degrees apart, so the nearest to the principal one is at 40 degrees.
    expected = (16 * 1000 / (3 * np.pi * 25) * np.sin(np.radians(80)) / 2000) ** 5
    for angle in np.radians([0, 40]):
        fx, fy = 1000 * np.cos(angle), 1000 * np.sin(angle)
        nugget = weld_damage(weld(fx, fy, 0, -fy / 2, fx / 2), job)[2]
        assert nugget.max() == pytest.approx(expected)


def test_welds_are_ranked_with_the_place_that_fails():
    welds = [weld(0, 0, 0, 0, 0, name="idle"), weld(0, 900, 0, -900, 0, name="busy")]
    busy, idle = rank(welds, [weld_damage(w, Job(Curves(sheet=CURVE), PULSE)) for w in welds])
    assert (busy.weld.name, busy.location) == ("busy", "sheet_1")
    assert busy.angle_deg in (90, 270)
    assert busy.repeats == pytest.approx((2000 / (900 / (5 * np.pi) + 0.6 * 1.872 * 180)) ** 5)
    assert (idle.location, idle.angle_deg, idle.repeats) == (None, None, np.inf)


@pytest.mark.parametrize(
    ("history", "cause"),
    [([[0, np.nan]], "not finite"), ([[0, 1], [0, 1]], "1 load cases"), ([[0, 1e90]], "overflows")],
)
def test_a_history_that_cannot_be_used_is_refused(history, cause):
    with pytest.raises(InputError, match=cause):
        weld_damage(weld(1, 0, 0, 0, 0), Job(Curves(sheet=CURVE), np.array(history)))
