"""Whole campaigns on a machine that its own software drives, against what the simulator knows."""

import json
import re
import tomllib
from contextlib import suppress
from functools import partialmethod

import pytest
import tomli_w
from typer.testing import CliRunner

from benchmarks.external import play, read_recording
from rig.bench.check.findings import fit_checks
from rig.bench.file import read_bench
from rig.campaign import loop
from rig.checkup import check_bench
from rig.cli.app import app
from rig.errors import InputError, RigError
from rig.plan.file import read_plan
from rig.record import entries as e
from rig.record.reader import read_campaign, read_history
from rig.run import resume_campaign, run_campaign
from rig.simulation.process import simulated_bench

TARGET = 3000
BLOCKS = """
[[stages.blocks]]
range_percent = 100
cycles = 1000
[[stages.blocks]]
range_percent = 60
cycles = 1200
frequency_hz = 40
"""


def served(folder, **options):
    usual = {"criterion": "stiffness", "cameras_per_face": 0, "seed": 4, "specimens": 1}
    return simulated_bench(folder, controller="external", stepped=True, **usual | options)


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with served(tmp_path_factory.mktemp("sim")) as sim:
        yield sim, sim.plan_path.read_text("utf-8").replace("= 1000000", f"= {TARGET}")


@pytest.fixture
def sim(shared):
    """Its specimen is far from failing in the plan's few cycles."""
    sim, plan = shared
    sim.client.reset(4)
    sim.plan_path.write_text(plan, "utf-8")
    return sim


def night(sim, folder, *faults, resume=False, listener=None):
    """Runs to whatever end, and never lets the rig call a loaded or cycling machine safe."""
    for name, details in faults:
        sim.client.fault(name, **details)
    lies, prompts = [], []

    def listen(campaign, news):
        if isinstance(news, e.Live):
            prompts.append(news.prompt and news.prompt.step)
            if news.safe and ((state := sim.client.state())["cycling"] or state["load_kn"] > 0.1):
                lies.append(news)
        if listener:
            listener(news)

    with suppress(RigError):
        if resume:
            resume_campaign(folder / "c", listener=listen)
        else:
            run_campaign(sim.plan_path, sim.bench_path, folder / "c", listener=listen)
    assert not lies
    campaign = read_campaign(folder / "c")
    return campaign, campaign.specimens[0], prompts


def causes(campaign):
    return [event.cause for event in campaign.events if event.cause]


def test_a_drifting_resonance_is_counted_to_its_true_life(tmp_path):
    with served(tmp_path, frequency_hz=100, target_cycles=30_000) as sim:
        _, specimen, _ = night(sim, tmp_path, ("frequency-drift", {"period_s": 200}))
        assert specimen.outcome == "failure"
        assert specimen.failure_cycle == pytest.approx(sim.client.truth()["lives"][0], rel=0.003)
        assert specimen.cycles == pytest.approx(sim.client.console()["cycles"], rel=0.001)


def test_a_pause_is_counted_through(sim, tmp_path):
    campaign, specimen, _ = night(sim, tmp_path, ("operator-pause", {"at_cycle": 1000}))
    assert (specimen.outcome, causes(campaign)) == ("runout", ["machine_stopped"])
    assert specimen.cycles == pytest.approx(sim.client.console()["cycles"], abs=3)


@pytest.mark.parametrize("slip", [{}, {"percent": -3}, {"percent": 0, "frequency_percent": 20}])
def test_a_wrong_setting_is_stopped_in_seconds_and_asked_for_again(sim, tmp_path, slip):
    campaign, specimen, _ = night(sim, tmp_path, ("wrong-load", slip))
    assert (specimen.outcome, causes(campaign)) == ("runout", ["wrong_load"])
    assert specimen.segments[0].cycles < 4 * 25
    assert sim.client.state()["max_load_kn"] < 1.01 * campaign.loading(specimen).peak_kn


@pytest.mark.parametrize(
    ("fault", "said"),
    [("stop-holds-load", "the load is still"), ("contact-not-wired", "though the contact is open")],
)
def test_a_stop_that_leaves_load_on_raises_the_alarm(sim, tmp_path, fault, said):
    campaign, specimen, prompts = night(sim, tmp_path, (fault, {}))
    assert campaign.state == "finished" and "unload" in prompts
    assert [said in each.text for each in campaign.events if each.level == "alarm"] == [True]
    assert specimen.cycles == pytest.approx(sim.client.console()["cycles"], abs=3)


@pytest.mark.parametrize(
    ("cables", "at_cycle", "cause"),
    [
        (["monitor"], 500, "load_lost"),
        (["monitor"], None, "load_cell_silent"),
        (["stroke"], 500, "stroke_silent"),
        (["monitor", "stroke"], 500.25, "load_lost"),
    ],
)
def test_a_pulled_cable_is_no_verdict_and_no_proof_of_safety(
    sim, tmp_path, cables, at_cycle, cause
):
    pulled = [(f"{cable}-cable-pulled", {"at_cycle": at_cycle}) for cable in cables]
    campaign, specimen, _ = night(sim, tmp_path, ("stop-holds-load", {}), *pulled)
    assert (campaign.state, campaign.activity.cause, specimen.outcome) == ("faulted", cause, None)


@pytest.mark.parametrize("fault", ["compression", "grip-slip"])
def test_a_crash_or_a_slip_is_not_taken_for_a_fracture(sim, tmp_path, fault):
    details = {"at_cycle": 500} | ({"mm": 3} if fault == "grip-slip" else {})
    assert night(sim, tmp_path, (fault, details))[1].outcome == "undecided"


def test_each_block_is_asked_for_in_turn(sim, tmp_path):
    sim.plan_path.write_text(sim.plan_path.read_text("utf-8") + BLOCKS, "utf-8")
    _, specimen, _ = night(sim, tmp_path)
    assert specimen.outcome == "runout"
    assert [each.block for each in specimen.segments] == [0, 1, 0]
    first, second, _ = specimen.segments
    assert (first.cycles, second.cycles) == pytest.approx((1000, 1200), abs=2)
    assert second.peak_kn == pytest.approx(0.6 * first.peak_kn, rel=0.01)


def test_cycles_that_ran_on_unwatched_are_uncertain_until_the_machine_is_read(
    sim, tmp_path, monkeypatch
):
    plan = sim.plan_path.read_text("utf-8")
    sim.plan_path.write_text(
        plan.replace("[limits]", "[limits]\nrun_on_if_pc_dies = true"), "utf-8"
    )

    class Killed(BaseException):
        pass

    def die(news):
        if isinstance(news, e.Live) and news.cycles > 500:
            raise Killed

    def leave_at_once(self, error):
        raise error

    with monkeypatch.context() as dying, pytest.raises(Killed):
        dying.setattr(loop.Loop, "_end_after", leave_at_once)
        night(sim, tmp_path, listener=die)
    for _ in range(200):
        sim.client.advance(0.2)
    assert sim.client.state()["cycling"]

    doubts, make_ticket = [], loop.Ticket

    def with_the_count(request, **how):
        if request.step == "resume":
            doubts.append(read_campaign(tmp_path / "c").specimens[0].uncertain_cycles)
            request = request.model_copy(update={"machine_cycles": sim.client.console()["cycles"]})
        return make_ticket(request, **how)

    monkeypatch.setattr(loop, "Ticket", with_the_count)
    _, specimen, _ = night(sim, tmp_path, resume=True)
    assert 40 * 25 <= doubts[0] < 50 * 25
    assert (specimen.outcome, specimen.uncertain_cycles) == ("runout", 0)
    assert specimen.cycles == pytest.approx(sim.client.console()["cycles"], abs=3)
    assert "The load went unread" in specimen.verdicts[0].reason


def test_with_no_contact_it_alerts_and_counts_on_until_someone_stops_it(tmp_path):
    with served(tmp_path, interlock=False, target_cycles=TARGET) as sim:
        campaign, specimen, prompts = night(sim, tmp_path)
        assert "cannot stop the machine" in campaign.events[0].text and "unload" in prompts
        assert "with no [alerts], nobody will be told" in campaign.events[0].text
        assert specimen.failure_cycle == pytest.approx(sim.client.truth()["lives"][0], abs=10)
        assert specimen.cycles == pytest.approx(sim.client.console()["cycles"], abs=3)


def test_the_reading_of_a_channel_that_stops_the_test_is_in_the_record(tmp_path):
    with served(tmp_path, channels=["stroke", "temperature"]) as sim:
        bench = tomllib.loads(sim.bench_path.read_text("utf-8"))
        bench["load_cell"]["channels"][1]["high"] = 60
        sim.bench_path.write_text(tomli_w.dumps(bench), "utf-8")
        campaign, _, _ = night(sim, tmp_path, ("specimen-heats", {"at_cycle": 2345}))
    assert campaign.activity.cause == "channel_limit"
    last = read_history(tmp_path / "c", 1).loads[-1]
    assert (last.cycle, last.channels["temperature"][1]) == pytest.approx((2345, 120), abs=10)


def test_cameras_alone_find_the_crack_and_own_to_the_clock(tmp_path):
    lesser = {"criterion": "crack", "cameras_per_face": 1, "load_cell": "none"}
    with served(tmp_path, target_cycles=50_000, **lesser) as sim:
        _, specimen, _ = night(sim, tmp_path)
        assert specimen.failure_cycle == pytest.approx(sim.client.truth()["lives"][0], rel=0.005)
        assert "from the clock" in specimen.verdicts[0].reason and specimen.tared is None
        assert 0 <= sim.client.console()["cycles"] - specimen.cycles <= specimen.uncertain_cycles


def test_a_real_fracture_with_its_recoil_is_a_failure(shared_data, tmp_path):
    samples = read_recording(shared_data / "recordings" / "TST_2020-09_FA_002.csv")
    watched = play(tmp_path, *samples, "separation")
    assert watched.extremes.min_kn < -0.05 * watched.extremes.max_kn
    assert watched.failure_cycle == pytest.approx(246, abs=1)


@pytest.mark.parametrize(
    ("fault", "level", "said"),
    [
        (None, "ok", "the watchdog stops the machine"),
        ("stop-holds-load", "warning", "the load is still"),
        ("contact-not-wired", "error", "went on cycling"),
    ],
)
def test_the_low_load_run_proves_the_contact(sim, fault, level, said):
    if fault:
        sim.client.fault(fault)
    arguments = ["check", str(sim.bench_path), "--low-load-kn", "1", "--json"]
    findings = json.loads(CliRunner().invoke(app, arguments, input="y\n").stdout)["findings"]
    assert [each["level"] for each in findings if said in each["text"]] == [level]
    assert abs(sim.client.state()["load_kn"]) < 0.01


def test_check_and_run_both_refuse_stiffness_with_no_stroke(sim, tmp_path):
    bench = tomllib.loads(sim.bench_path.read_text("utf-8"))
    del bench["load_cell"]["channels"]
    (path := tmp_path / "bench.toml").write_text(tomli_w.dumps(bench), "utf-8")
    errors = [
        f["text"] for f in check_bench(path, sim.plan_path)["findings"] if f["level"] == "error"
    ]
    with pytest.raises(InputError, match=re.escape(errors[0])):
        run_campaign(sim.plan_path, path, tmp_path / "c")


def test_init_writes_an_external_bench_that_fits_its_plan(tmp_path):
    assert CliRunner().invoke(app, ["init", str(tmp_path), "--external"]).exit_code == 0
    bench, plan = read_bench(tmp_path / "bench.toml"), read_plan(tmp_path / "plan.toml")
    assert bench.external and bench.has_stroke_channel and not fit_checks(bench, plan, 1)


def test_only_a_machine_that_the_rig_drives_needs_a_watchdog_or_a_person(tmp_path):
    def refusals(*flags, attended=False):
        folder = tmp_path / f"{flags}{attended}"
        CliRunner().invoke(app, ["init", str(folder), *flags])
        bench = read_bench(folder / "bench.toml").model_copy(update={"interlock": None})
        return [c.subject for c in fit_checks(bench, read_plan(folder / "plan.toml"), 1, attended)]

    assert (refusals(), refusals(attended=True), refusals("--external")) == (["interlock"], [], [])


def test_a_slow_fade_is_waited_for(sim, tmp_path, monkeypatch):
    start_wave = partialmethod(type(sim.client).start_wave, fade_cycles=200)
    monkeypatch.setattr(type(sim.client), "start_wave", start_wave)
    campaign, specimen, _ = night(sim, tmp_path)
    assert (specimen.outcome, causes(campaign)) == ("runout", [])
