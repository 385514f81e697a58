import json
import math

import pytest

from tests.support import EXAMPLES

WELD_LIFE = EXAMPLES / "weld-life"
WELD = "weld", "stress", "--d-mm", 5, "--t-mm", 2


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (["--method", "rupp", "--fy-n", -1000], 1000 / (10 * math.pi)),
        (["--method", "rupp", "--fz-n", 100], 0.6 * math.sqrt(2) * 174.4 / 4),
        (["--method", "rupp", "--fz-n", -100], 0),
        (["--method", "plate", "--fz-n", 100], 174.36 / 4),
        (["--method", "plate", "--mx-nmm", 100, "--ring-mm", 25], 176.29 / 20),
        (["--method", "plate", "--mz-nmm", 1000], 2000 / (math.pi * 50)),
        # The rigid inclusion's largest principal stress, which lies 19 degrees off the load.
        (["--method", "plate", "--ring-mm", 15, "--ring", WELD_LIFE / "bracket-ring.csv"], 153.65),
    ],
)
def test_the_largest_stress_round_the_weld(rig, flags, expected):
    assert json.loads(rig(*WELD, *flags, "--json").stdout)["stress_mpa"] == pytest.approx(
        expected, rel=3e-4
    )


def test_a_ring_in_cartesian_components_that_swells_evenly(rig, tmp_path):
    angles = [math.radians(45 * node) for node in range(8)]
    rows = [
        f"{math.degrees(a)},{0.001 * math.cos(a)},{0.001 * math.sin(a)},0,0,0\n" for a in angles
    ]
    (ring := tmp_path / "ring.csv").write_text("".join(["angle,ux,uy,uz,rx,ry\n", *rows]), "ascii")
    done = rig(*WELD, "--method", "plate", "--ring-mm", 10, "--ring", ring)
    lame_mpa = 206_000 / 0.91 * 2 * 0.001 * 5 / (5**2 - 2.5**2)
    assert done.stdout.startswith(f"{lame_mpa:.5g} MPa")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--fx-n", "nan"], "--fx-n"),
        (["--t-mm", 0], "--t-mm"),
        (["--method", "plate", "--ring-mm", 5], "must exceed the nugget's"),
        (["--method", "plate", "--ring", "ring.csv"], "needs --ring-mm"),
        (["--method", "rupp", "--ring", "ring.csv"], "is for --method plate"),
    ],
)
def test_bad_input_exits_2(rig, flags, cause):
    done = rig(*WELD, *flags)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr


@pytest.mark.parametrize(("last_mm", "code"), [(0.001, 0), (0.002, 2)])
def test_a_ring_may_end_on_its_first_node_if_it_moves_the_same(rig, tmp_path, last_mm, code):
    rows = "".join(f"{angle},0.001,0,0,0\n" for angle in range(0, 360, 45))
    path = tmp_path / "ring.csv"
    command = "weld", "stress", "--method=plate", "--d-mm=5", "--t-mm=1", "--ring-mm=15"
    path.write_text(text := "angle,radial,tangential,uz,slope\n" + rows, "ascii")
    without = rig(*command, "--ring", path)
    path.write_text(f"{text}360,{last_mm},0,0,0\n", "ascii")
    closed = rig(*command, "--ring", path)
    assert (closed.returncode, closed.stdout) == (code, "" if code else without.stdout)
