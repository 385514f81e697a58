"""A gap in what the rig knew is never treated as if nothing happened in it.

To save time, each test tries one or two controllers. With EVERY_CONTROLLER=1 it tries them all.
"""

import json
import os
import shutil
import signal
import time
import tomllib

import pytest
import tomli_w

from rig.campaign.estimates import stage_results
from rig.campaign.status import summary
from rig.errors import EquipmentError, InputError
from rig.record import entries as e
from rig.record.reader import read_campaign
from rig.run import resume_campaign, run_campaign
from rig.simulation.process import simulated_bench
from tests.support import edited, run_and_die

QUICK = {"stepped": True, "specimens": 1, "target_cycles": 10_000, "timeout_s": 30}
NO_CAMERAS = QUICK | {"cameras_per_face": 0, "criterion": "separation"}
BENCHES = {
    "rmc": {"controller": "rmc"},
    "instron": {"controller": "instron"},
    "analog": {"controller": "analog", "load_cell": "labjack-t7", "channels": ["stroke"]},
    "external": {"controller": "external"},
}
DRIVEN = ("rmc", "instron", "analog")


def on(*usual, of=tuple(BENCHES)):
    return pytest.mark.parametrize("controller", of if os.getenv("EVERY_CONTROLLER") else usual)


def stop_at(cycle):
    def listen(_, news):
        if isinstance(news, e.Live) and news.phase == "cycling" and news.cycles >= cycle:
            signal.raise_signal(signal.SIGINT)

    return listen


@on("rmc", of=("rmc", "instron", "external"))  # An analog controller must have an interlock.
def test_another_bench_cannot_speak_for_the_one_that_was_loaded(rig, tmp_path, controller):
    folder, options = tmp_path / "c", NO_CAMERAS | BENCHES[controller] | {"interlock": False}
    with (
        simulated_bench(tmp_path / "a", **options) as first,
        simulated_bench(tmp_path / "b", **options) as second,
    ):
        run_and_die(3000, first.plan_path, first.bench_path, folder)
        died = read_campaign(folder)
        (death,) = [event for event in died.events if event.level != "warning"]
        assert (death.cause, death.time) == ("process_died", died.live.time)

        refused = rig("resume", folder, "--bench", second.bench_path)
        assert refused.returncode == 2 and "--vouched-by" in refused.stderr
        assert first.client.state()["cycling"]
        assert json.loads(rig("status", folder, "--json").stdout)["safe"] is False

        rig("resume", folder, "--bench", second.bench_path, "--vouched-by", "Night shift")
    campaign = read_campaign(folder)
    assert death in campaign.events
    changes = [event.text for event in campaign.events if event.cause == "bench_changed"]
    machine = "load cell" if controller == "external" else "controller"
    assert f"{machine} was" in changes[0] and "Night shift vouched" in changes[-1]
    assert campaign.specimens[0].uncertain_cycles >= 7000


@on(*DRIVEN)
def test_an_overload_inside_a_gap_is_on_the_verdict(tmp_path, controller):
    with simulated_bench(tmp_path, **NO_CAMERAS | BENCHES[controller]) as sim:
        sim.client.fault("load-cell-dropped", 2000, 0.3)
        sim.client.fault("overload", 2002, 0.1)
        (specimen,) = run_campaign(sim.plan_path, sim.bench_path, tmp_path / "c").specimens
    (verdict,) = specimen.verdicts
    if covered := controller in ("rmc", "instron"):  # The others report no force of their own.
        assert verdict.outcome == "undecided" and "Overloaded" in verdict.reason
    else:
        assert "an overload then cannot be ruled out" in verdict.reason
    assert [(gap.what, gap.covered) for gap in specimen.unseen] == [("load", covered)]


@on("rmc", "analog")
def test_an_older_copy_of_the_record_is_seen_to_be_behind_the_bench(tmp_path, controller):
    folder, older = tmp_path / "c", tmp_path / "older"
    with simulated_bench(tmp_path, seed=4, **NO_CAMERAS | BENCHES[controller]) as sim:
        edited(sim.plan_path, "target_cycles = 10000", "target_cycles = 8000")
        run_campaign(sim.plan_path, sim.bench_path, folder, listener=stop_at(2500))
        shutil.copytree(folder, older)
        assert summary(read_campaign(older))["safe"]
        run_and_die(5500, folder)
        told = summary(read_campaign(older))
        assert (told["safe"], told["cause"]) == (False, "record_behind")
        (specimen,) = resume_campaign(older).specimens
        (life,) = sim.client.truth()["lives"]
    assert specimen.cycles < 8000 < life <= specimen.cycles + specimen.uncertain_cycles
    assert specimen.outcome == "undecided"
    assert "record_behind" in [event.cause for event in read_campaign(older).events]


@on("rmc")
def test_a_copy_that_lacks_a_whole_specimen_is_refused(tmp_path, controller):
    folder, older = tmp_path / "c", tmp_path / "older"
    with simulated_bench(tmp_path, **NO_CAMERAS | BENCHES[controller] | {"specimens": 2}) as sim:
        run_campaign(sim.plan_path, sim.bench_path, folder, listener=stop_at(2500))
        shutil.copytree(folder, older)
        resume_campaign(folder)
        with pytest.raises(InputError, match="behind the bench"):
            resume_campaign(older)


def test_a_copy_without_its_wal_file_loses_little(tmp_path):
    folder, careless, counts = tmp_path / "c", tmp_path / "careless", []

    def copy(_, news):
        if isinstance(news, e.Live) and news.cycles >= 3000 and len(counts) < 3:
            counts.append(news.cycles)
            time.sleep(1.1 * (len(counts) == 1))  # Longer than the writer leaves between merges.
            if len(counts) == 3:
                careless.mkdir()
                shutil.copy(folder / "campaign.sqlite", careless)

    with simulated_bench(tmp_path, **NO_CAMERAS) as sim:
        run_campaign(sim.plan_path, sim.bench_path, folder, listener=copy)
    assert read_campaign(careless).live.cycles >= counts[0]


@on("rmc", of=DRIVEN)
def test_a_servo_that_runs_high_is_estimated_at_the_load_that_it_gave(tmp_path, controller):
    with simulated_bench(
        tmp_path, amplitude_error_percent=8, **NO_CAMERAS | BENCHES[controller]
    ) as sim:
        campaign = run_campaign(sim.plan_path, sim.bench_path, tmp_path / "c")
    (result,) = stage_results(campaign, 1)
    assert result.load == pytest.approx(1.08 * campaign.specimens[0].load_range_kn, rel=0.005)


@on("rmc")
def test_a_life_far_short_of_the_target_is_still_watched(tmp_path, controller):
    options = QUICK | BENCHES[controller] | {"target_cycles": 20_000, "welds": 1}
    with simulated_bench(tmp_path, **options) as sim:
        edited(sim.plan_path, "target_cycles = 20000", "target_cycles = 10000000")
        (specimen,) = run_campaign(sim.plan_path, sim.bench_path, tmp_path / "c").specimens
        (life,) = sim.client.truth()["lives"]
    assert specimen.outcome == "failure"
    assert specimen.failure_cycle == pytest.approx(life, rel=0.01)


def test_a_stiffness_that_falls_within_seconds_is_still_measured(tmp_path):
    joint = {"criterion": "stiffness", "target_cycles": 5000, "strength_kn": 1.2, "welds": 3}
    joint |= {"scatter_percent": 5, "slope": 7, "pitch_mm": 30, "specimens": 2}
    with simulated_bench(tmp_path, **NO_CAMERAS | joint) as sim:
        first, second = run_campaign(sim.plan_path, sim.bench_path, tmp_path / "c").specimens
        lives = sim.client.truth()["lives"]
    assert first.failure_cycle == pytest.approx(lives[0], rel=0.01)
    assert 4950 < lives[1] < 5000 and second.outcome == "undecided"  # Too late to be confirmed.


@on("instron")
def test_a_survivor_with_one_face_unwatched_is_undecided(tmp_path, controller):
    with simulated_bench(tmp_path, **QUICK | BENCHES[controller] | {"welds": 1}) as sim:
        edited(sim.plan_path, "target_cycles = 10000", "target_cycles = 1000")
        bench = tomllib.loads(sim.bench_path.read_text("utf-8"))
        bench["cameras"] = [each for each in bench["cameras"] if each["face"] == "front"]
        sim.bench_path.write_text(tomli_w.dumps(bench), "utf-8")
        campaign = run_campaign(sim.plan_path, sim.bench_path, tmp_path / "c")
    (verdict,) = campaign.specimens[0].verdicts
    assert verdict.outcome == "undecided" and "No camera watched the back face" in verdict.reason
    assert [event.cycle for event in campaign.events if "back face" in event.text] == [0]


@on("analog")
def test_two_holds_and_their_ends_are_recorded(tmp_path, controller):
    with simulated_bench(
        tmp_path, **NO_CAMERAS | BENCHES[controller] | {"load_cell": "gsv8", "channels": ["stroke"]}
    ) as sim:
        sim.client.fault("load-cell-dropped", 2000, 3)
        sim.client.fault("load-cell-dropped", 2150, 3)
        campaign = run_campaign(sim.plan_path, sim.bench_path, tmp_path / "c")
    told = [event.text[:9] for event in campaign.events if "sent nothing" not in event.text]
    assert told == ["Holding: ", "The fault"] * 2
    assert campaign.specimens[0].outcome == "failure"


@pytest.mark.parametrize("then", [None, "hydraulic-trip"])
def test_a_stroke_cable_that_is_pulled_out_gives_no_verdict(tmp_path, then):
    options = NO_CAMERAS | BENCHES["analog"] | {"criterion": "stiffness"}
    with simulated_bench(tmp_path, **options) as sim:
        sim.client.fault("stroke-cable-pulled", 2000, volts=0.3)
        if then:
            sim.client.fault(then, 2005)
        with pytest.raises(EquipmentError, match=r"does not follow|load was lost"):
            run_campaign(sim.plan_path, sim.bench_path, tmp_path / "c")
    assert read_campaign(tmp_path / "c").specimens[0].outcome is None


def test_a_small_slip_in_a_cracking_specimen_is_no_failure_by_stroke(tmp_path):
    with simulated_bench(tmp_path, **NO_CAMERAS | {"criterion": "stroke"}) as sim:
        sim.client.fault("grip-slip", 8500, mm=0.8)
        (specimen,) = run_campaign(sim.plan_path, sim.bench_path, tmp_path / "c").specimens
    assert specimen.outcome == "undecided" and "slipped" in specimen.verdicts[0].reason


def test_an_older_copy_cannot_know_that_the_first_bench_was_left_safe(tmp_path):
    folder, older, options = tmp_path / "c", tmp_path / "older", NO_CAMERAS | {"interlock": False}
    with (
        simulated_bench(tmp_path / "a", **options) as first,
        simulated_bench(tmp_path / "b", **options) as second,
    ):
        run_campaign(first.plan_path, first.bench_path, folder, listener=stop_at(2500))
        shutil.copytree(folder, older)
        run_and_die(5500, folder)
        with pytest.raises(InputError, match="--vouched-by"):
            resume_campaign(older, second.bench_path)
