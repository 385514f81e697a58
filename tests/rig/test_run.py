"""Whole campaigns, through the real drivers and detector, against the simulated bench."""

import json
import os
import re
import signal
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from benchmarks.nights import run_nights
from benchmarks.processes import running, unloaded
from rig.bench.equipment import Equipment
from rig.campaign import loop
from rig.campaign.control import submit
from rig.errors import EquipmentError, InputError
from rig.record import entries as e
from rig.record.database import RECORD_FILE
from rig.record.reader import read_campaign, read_history
from rig.run import resume_campaign, run_campaign
from rig.simulation.process import simulated_bench
from rig.trial.messages import ToController
from rig.trial.requests import Confirm, Pause, Stop
from tests.support import edited, eventually

SECOND_STAGE = """
[[stages]]
joint = { welds = 4, pitch_mm = 20.0, width_mm = 81.0 }
schedule = { specimens = 1, start_kn = 2.7, step_kn = 0.09 }
"""


def test_the_demo_tells_the_truth_and_repeats(rig, tmp_path):
    first, second = (
        json.loads(
            rig("demo", "--specimens", 2, "--seed", 4, "--out", tmp_path / name, "--json").stdout
        )
        for name in "ab"
    )
    assert first["state"] == "finished" and first["specimens"] == second["specimens"]
    for specimen, life in zip(first["specimens"], first["truth"]["lives"], strict=True):
        assert specimen["outcome"] == ("failure" if life <= 1_000_000 else "runout")
        assert specimen["failure_cycle"] == (pytest.approx(life, abs=5000) if life <= 1e6 else None)
    assert (tmp_path / "a" / "report.html").is_file()
    for frame in read_history(tmp_path / "a", 1).inspections[-1].frames.values():
        assert (tmp_path / "a" / frame.annotated).stat().st_size > 1000

    who = ("--by", "Day shift", "--reason", "Wrong material.")
    assert rig("verdict", tmp_path / "a", "s001", "invalid", *who).returncode == 0
    status = json.loads(rig("status", tmp_path / "a", "--json").stdout)
    assert status["specimens"][0]["outcome"] == "invalid"


@pytest.mark.parametrize("seed", [15, 1, 2, 11])
def test_nights_with_faults_on_each_controller(seed):
    for night in run_nights(seed, 2):
        assert not (
            night.wrong or night.false_safe or night.over_the_limit or night.hid_an_overload
        )
        assert night.valid or not night.only_passing


def test_with_no_device_it_says_which_and_records_nothing(rig, tmp_path):
    rig("init", tmp_path)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        bench = (tmp_path / "bench.toml").read_text("utf-8")
        bench = re.sub("5020|5021|5022|8081", str(closed.getsockname()[1]), bench)
        (tmp_path / "bench.toml").write_text(bench, "utf-8")
        ran = rig(
            "run",
            tmp_path / "plan.toml",
            "--bench",
            tmp_path / "bench.toml",
            "--out",
            tmp_path / "c",
        )
    assert ran.returncode == 3
    assert all(
        word in ran.stderr for word in ("controller", "load cell", "interlock", "camera", "Check")
    )
    assert not (tmp_path / "c").exists()


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("plan.toml", "start_kn = 1.359", "start_kn = 1.9", "outside what the limits allow"),
        ("bench.toml", "max_load_kn = 25.0", "max_load_kn = 1.2", "outside what the limits allow"),
        (
            "bench.toml",
            '[interlock]\ndriver = "wago750"\nhost = "127.0.0.1"\nport = 5022',
            "",
            "--attended",
        ),
        ("bench.toml", 'face = "back"', 'face = "back"\nwelds = [1]', "no camera covers weld 2"),
    ],
)
def test_what_cannot_run_safely_is_refused_before_connecting(rig, tmp_path, name, old, new, words):
    rig("init", tmp_path)
    edited(tmp_path / name, old, new)
    with pytest.raises(InputError, match=words):
        run_campaign(tmp_path / "plan.toml", tmp_path / "bench.toml", tmp_path / "c")


def test_a_bug_in_the_loop_ends_safe(tmp_path, monkeypatch):
    idle_s = loop.idle_s

    def breaks_once(state, seen):
        if state.cycles > 1000 and not state.recovery.halt:
            raise ZeroDivisionError
        return idle_s(state, seen)

    monkeypatch.setattr(loop, "idle_s", breaks_once)
    with simulated_bench(tmp_path, stepped=True, timeout_s=30) as sim:
        with pytest.raises(EquipmentError, match="ZeroDivisionError"):
            run_campaign(sim.plan_path, sim.bench_path, tmp_path / "c")
        assert unloaded(sim) and not sim.client.state()["waveform"]
    assert read_campaign(tmp_path / "c").state == "faulted"


def test_with_no_interlock_a_bug_stops_the_sine_before_any_more_time_passes(tmp_path, monkeypatch):
    idle_s, broke_s, stops_s = loop.idle_s, [], []
    execute = Equipment.execute

    def breaks_once(state, seen):
        if state.cycles > 1000 and not state.recovery.halt:
            broke_s.append(seen.now_s)
            raise ZeroDivisionError
        return idle_s(state, seen)

    def noting(equipment, order):
        if order is ToController.STOP_SINE:
            stops_s.append(equipment.clock.now_s())
        execute(equipment, order)

    monkeypatch.setattr(loop, "idle_s", breaks_once)
    monkeypatch.setattr(Equipment, "execute", noting)
    with simulated_bench(tmp_path, stepped=True, interlock=False) as sim:
        with pytest.raises(EquipmentError, match="ZeroDivisionError"):
            run_campaign(sim.plan_path, sim.bench_path, tmp_path / "c")
        felt = sim.client.state()
    assert stops_s[0] == broke_s[0]
    assert not felt["waveform"] and not felt["force_control"] and abs(felt["load_kn"]) < 0.05


@contextmanager
def in_background(sim, folder):
    with ThreadPoolExecutor(1) as pool:
        outcome = pool.submit(run_campaign, sim.plan_path, sim.bench_path, folder)
        try:
            yield outcome
        finally:
            if not outcome.done():
                submit(folder, Stop())


def asked(folder, step):
    def showing():
        live = (folder / RECORD_FILE).exists() and read_campaign(folder).live
        return live and live.prompt and live.prompt.step == step and live.prompt

    return eventually(showing, 120)


def test_a_person_takes_a_campaign_through_a_change_of_joint(tmp_path):
    folder = tmp_path / "c"
    with simulated_bench(
        tmp_path, stepped=True, specimens=1, target_cycles=2000, timeout_s=30
    ) as sim:
        edited(sim.bench_path, "changer = true", "changer = false")
        edited(sim.plan_path, "max_load_kn = 2.0", "max_load_kn = 4.0")
        sim.plan_path.write_text(sim.plan_path.read_text("utf-8") + SECOND_STAGE, "utf-8")

        def do(step, number=1, **details):
            asked(folder, step)
            sim.client.change(step, "by hand", number, 2, 20.0, 41.0)
            return submit(folder, Confirm(step=step, specimen=number, **details))

        with in_background(sim, folder) as outcome:
            do("grip_one_end", id="A-17", width_mm=40.8)
            with pytest.raises(InputError, match="another process is running"):
                resume_campaign(folder)
            with pytest.raises(InputError, match="another process is using the bench"):
                run_campaign(sim.plan_path, sim.bench_path, tmp_path / "other")
            assert "Load is being applied" in do("grip_other_end")
            do("remove")
            assert "grips" in asked(folder, "checklist").text
            submit(folder, Confirm(step="checklist", specimen=2, load_range_kn=2.61))
            with pytest.raises(InputError, match="belongs to specimen number 1"):
                do("grip_one_end", 2, id="a-17")
            submit(folder, Pause())
            asked(folder, "resume")
    campaign = outcome.result()
    assert campaign.state == "stopped" and len(campaign.connections) == 2
    assert [(s.id, s.stage, s.load_range_kn) for s in campaign.specimens] == [
        ("A-17", 1, 1.359),
        ("S002", 2, 2.61),
    ]
    assert campaign.specimens[0].mounted.width_mm == 40.8


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGHUP", "SIGKILL"])
def test_a_signal_in_real_time_unloads_and_the_campaign_resumes(tmp_path, name):
    if signal.getsignal(signal.Signals[name]) == signal.SIG_IGN:
        pytest.skip(f"{name} is ignored here, as under nohup, and so the rig would ignore it too")
    folder = tmp_path / "c"
    with simulated_bench(tmp_path) as sim:
        with running(sim, folder) as process:
            eventually(lambda: sim.client.state()["cycles"] > 30)
            os.killpg(process.pid, signal.Signals[name])
            process.wait(60)
        if name != "SIGKILL":
            assert unloaded(sim) and not sim.client.state()["waveform"]
            assert (process.returncode, read_campaign(folder).state) == (0, "stopped")
            return
        eventually(lambda: unloaded(sim))
        assert read_campaign(folder).state == "interrupted"

        def stop_once_cycling(_, news):
            if isinstance(news, e.Live) and news.peak_kn:
                signal.raise_signal(signal.SIGTERM)

        (specimen,) = resume_campaign(folder, listener=stop_once_cycling).specimens
        assert len(specimen.segments) >= 2 and unloaded(sim)
        assert specimen.cycles == pytest.approx(sim.client.state()["cycles"], abs=100)
