import json

import numpy as np
import pytest

from rig.cli import placement
from rig.welds.jobs import ccx, verification
from rig.welds.jobs.design import Design
from rig.welds.placement.joint import row_across
from tests.support import EXAMPLES

CURVE = EXAMPLES / "weld-life" / "stainless.toml"
SMALL = ["weld", "optimize", "--welds", 1, "--width-mm", 12, "--t-mm", 1, "--d-mm", 4]
SMALL += ["--axial-kn", "0.1,0.6", "--free-mm", 4, "--max-overlap-mm", 10, "--starts", 1]


def test_a_curves_life_follows_from_the_printed_stress_on_any_number_of_cores(rig, monkeypatch):
    monkeypatch.setattr("rig.cli.output.LOG_EVERY_S", 0)
    runs = [rig(*SMALL, "--curve", CURVE, "--starts", 2, "--json", "--jobs", n) for n in (1, 2)]
    alone, shared = (json.loads(run.stdout) for run in runs)
    assert np.array(shared["welds_mm"]) == pytest.approx(np.array(alone["welds_mm"]), abs=0.1)
    assert len(alone["optima"]) == 2
    assert "Searching: 4 of 4" in runs[1].stderr
    weld = alone["welds"][0]
    assert weld["fx_n"] == pytest.approx(600)
    assert alone["life"] == pytest.approx((weld["rupp_range_mpa"] / 1781) ** (-1 / 0.1694))


def test_without_ccx_the_decks_and_pictures_are_still_written(rig, tmp_path, monkeypatch):
    monkeypatch.setattr(ccx, "is_installed", lambda: False)
    run = rig(*SMALL, "--verify", "--out", tmp_path)
    assert run.returncode == 0
    assert "ccx is not installed" in run.stdout
    assert "*CONTACT PAIR" in (tmp_path / "plastic.inp").read_text("ascii")
    for name in "layouts", "stress", "convergence":
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--welds", 9], "9 welds are too many for a width of 12 mm"),
        (["--welds", 0], "1 to 12 welds"),
        (["--welds", 13, "--width-mm", 200], "1 to 12 welds"),
        (["--width-mm", 7], "no weld fits a width of 7 mm"),
        (["--width-mm", "nan"], "the width must be"),
        (["--width-mm", 1e9], "the width must be"),
        (["--t-mm", -1], "thickness"),
        (["--t-mm", 4, "--d-mm", 1], "swapped"),
        (["--max-overlap-mm", 5], "the longest overlap"),
        (["--axial-kn", "3"], "MIN,MAX"),
        (["--axial-kn", "0,5,3"], "MIN,MAX"),
        (["--axial-kn", "3,1"], "above its maximum"),
        (["--axial-kn", "2,2"], "does not vary"),
        (["--transverse-kn", "0,inf"], "the transverse load"),
        (["--material", "absent.toml"], "absent.toml"),
        (["--out", __file__], "test_placement.py"),
    ],
)
def test_an_impossible_request_says_why(rig, flags, message):
    run = rig(*SMALL, *flags)
    assert (run.returncode, run.stdout) == (2, "")
    assert message in run.stderr


@pytest.mark.parametrize(("strain", "agree"), [(0.0011, True), (0.00099, True), (0.0009, False)])
def test_verify_ranks_a_shortlist_and_says_when_the_models_disagree(
    rig, tmp_path, monkeypatch, strain, agree
):
    def verify(solution, material, folder, threads, plastic):
        fast, solid = (0.002, 0.001) if folder == tmp_path else (0.0021, strain)
        return verification.Verification(1e5, fast, solid_life=1e4, solid_strain_amplitude=solid)

    monkeypatch.setattr(verification, "verify", verify)
    monkeypatch.setattr(ccx, "is_installed", lambda: True)
    monkeypatch.setattr(placement, "_draw", lambda *_: None)
    layouts = [row_across(1, 0, 10), row_across(1, 0, 8)]
    monkeypatch.setattr(Design, "shortlist", lambda *_: layouts)
    found = json.loads(
        rig(*SMALL, "--curve", CURVE, "--verify", "--out", tmp_path, "--json").stdout
    )
    shortlist = found["verification"]["shortlist"]
    assert [row["overlap_mm"] for row in shortlist] == [10, 8]
    assert [row["rank"] for row in shortlist] == ([1, 2] if strain > 0.001 else [2, 1])
    assert found["verification"]["ranks_agree"] is agree
    printed = rig(*SMALL, "--curve", CURVE, "--verify", "--out", tmp_path).stdout
    assert ("rank these layouts alike" if agree else "layout 2 lasts longer") in printed


def test_a_longer_life_by_calculix_is_not_offered_as_a_margin(rig, tmp_path, monkeypatch):
    longer = verification.Verification(1e5, 0.002, 1e7, 0.001, 1.0)
    monkeypatch.setattr(ccx, "is_installed", lambda: True)
    monkeypatch.setattr(verification, "verify", lambda *_, **__: longer)
    monkeypatch.setattr(placement, "_draw", lambda *_: None)
    found = json.loads(rig(*SMALL, "--verify", "--out", tmp_path, "--json").stdout)
    assert "no safety margin" in found["warnings"][-1]
