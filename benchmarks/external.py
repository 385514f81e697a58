"""Campaigns on a machine that its own software drives: verdicts, counts, delays and real cycles.

Run as `python -m benchmarks.external [campaigns] [recordings] [delays]`. The recordings are real,
and all else is simulated.
"""

import csv
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np
import tomli_w

from benchmarks.processes import set_aside
from benchmarks.watched_machine import RECORDINGS
from rig import import_recordings
from rig.errors import RigError
from rig.record import entries as e
from rig.record.reader import read_campaign
from rig.run import resume_campaign, run_campaign
from rig.simulation.process import simulated_bench
from rig.trial.decide import decide

SPECIMENS, TARGET_CYCLES = 15, 1_000_000
PLAYED_HZ = 5.0
REPEATS = 2


def external(folder, criterion="stiffness", **options):
    cameras = {} if criterion == "crack" else {"cameras_per_face": 0}
    return simulated_bench(folder, controller="external", criterion=criterion, **cameras, **options)


def run(sim, folder, settle=False):
    """The record, however the campaign ended, and the machine's own count for each specimen.

    With `settle`, an undecided specimen is set aside, and the staircase takes another in its place.
    """
    counts = {}

    def listen(campaign, news):
        if isinstance(news, e.SegmentEnded):
            counts[news.specimen] = sim.client.console()["cycles"]

    try:
        campaign = run_campaign(sim.plan_path, sim.bench_path, folder, listener=listen)
        while settle and (last := campaign.specimens[-1]).outcome == "undecided":
            set_aside(folder, last.number)
            campaign = resume_campaign(folder, listener=listen)
    except RigError:
        if not folder.exists():
            raise
    return read_campaign(folder), counts


def campaigns(scratch):
    for seed, (criterion, hertz) in enumerate(
        (criterion, hertz) for criterion in ("crack", "stiffness") for hertz in (5, 25, 100)
    ):
        options = {"stepped": True, "specimens": SPECIMENS, "frequency_hz": hertz, "seed": seed}
        with external(scratch / "sim", criterion, **options) as sim:
            if hertz == 100:
                sim.client.fault("frequency-drift", swing_percent=10)
            campaign, counts = run(sim, scratch / f"{criterion}-{hertz}", settle=True)
            pairs = list(zip(campaign.specimens, sim.client.truth()["lives"], strict=False))
        true = sum(
            each.outcome == ("failure" if life <= TARGET_CYCLES else "runout")
            for each, life in pairs
        )
        count = max(abs(each.cycles / counts[each.number] - 1) for each, _ in pairs)
        lives = [abs(each.failure_cycle / life - 1) for each, life in pairs if each.failure_cycle]
        print(
            f"{criterion} at {hertz} Hz: {true} of {len(pairs)} true, {len(lives)} failures;"
            f" counts within {count:.4%}, lives within {max(lives):.3%}",
            flush=True,
        )
        for each, life in pairs:
            if each.outcome != ("failure" if life <= TARGET_CYCLES else "runout"):
                print(f"  true life {life:,}: {each.verdicts[0].reason}")


def read_recording(path):
    """Load, stroke, and how many cycles the machine itself numbered among them."""
    with path.open(encoding="utf-8-sig") as file:
        columns = ("Machine_Load", "Machine_Displacement", "Machine_N_cycles")
        rows = [[row[name] for name in columns] for row in csv.DictReader(file)]
    load_kn, stroke_mm, cycle = np.array([row for row in rows if all(row)], dtype=float).T
    return load_kn, stroke_mm, np.unique(cycle, return_inverse=True)[1] + 1


def play(scratch, load_kn, stroke_mm, cycle, criterion):
    """Watch these samples through the simulated T7, in place of the machine's own."""
    cycles = np.split(load_kn, np.flatnonzero(np.diff(cycle)) + 1)
    peak_kn, trough_kn = (float(np.median([*map(end, cycles)])) for end in (max, min))
    plan = {
        "frequency_hz": PLAYED_HZ,
        "load_ratio": trough_kn / peak_kn,
        "target_cycles": 1000,
        "limits": {
            "max_load_kn": 45,
            "retry_for_s": 60,
            "stiffness_loss_percent": 25 if criterion == "stiffness" else 95,
        },
        "stages": [
            {
                "joint": {"welds": 1, "criterion": criterion},
                "schedule": {"method": "sn", "levels_kn": [peak_kn - trough_kn], "replicates": 1},
            }
        ],
    }
    starts = []

    def start(client, _):
        if starts:
            raise RigError("the recording is over")
        starts.append(client.play(load_kn, stroke_mm, PLAYED_HZ * np.median([*map(len, cycles)])))
        return True

    with external(scratch / "sim", stepped=True, full_scale_kn=50) as sim:
        sim.plan_path.write_text(tomli_w.dumps(plan), "utf-8")
        with patch("rig.simulation.changer._start", start):
            return run(sim, scratch / "watched")[0].specimens[0]


def imported(scratch, load_kn, stroke_mm, cycle, criterion):
    path = scratch / "same.csv"
    header = "Cycle,Load (kN),Stroke (mm)"
    np.savetxt(path, np.c_[cycle, load_kn, stroke_mm], "%.10g", ",", header=header, comments="")
    limit = {"stiffness_loss_percent": 25} if criterion == "stiffness" else {}
    import_recordings(
        [path], scratch / "imported", target_cycles=1000, criterion=criterion, **limit
    )
    return read_campaign(scratch / "imported").specimens[0]


def recordings(scratch):
    for path in sorted(RECORDINGS.glob("TST_*.csv")):
        samples, told = read_recording(path), []
        for criterion in ("separation", "stiffness"):
            (folder := scratch / f"{path.stem}-{criterion}").mkdir()
            watched, read = play(folder, *samples, criterion), imported(folder, *samples, criterion)
            told += [f"counted {watched.cycles} of {samples[2][-1]}"] * (not told)
            told.append(f"{criterion} {watched.failure_cycle} (imported {read.failure_cycle})")
        print(f"{path.stem}: {', '.join(told)}", flush=True)


def delays(scratch):
    """In real time, with `rig run` as a process of its own."""
    for event in ("verdict", "overload", "monitor-cable-pulled", "kill"):
        delays_s = [_delay_s(scratch / f"{event}-{each}", event) for each in range(REPEATS)]
        print(f"contact open after {event}: {', '.join(f'{1e3 * s:.0f}' for s in delays_s)} ms")


def _delay_s(folder, event):
    target = 200 if event == "verdict" else TARGET_CYCLES
    with external(folder / "sim", specimens=1) as sim:
        plan = sim.plan_path.read_text("utf-8").replace(f"= {TARGET_CYCLES}", f"= {target}")
        sim.plan_path.write_text(plan, "utf-8")
        if event == "verdict":
            judged_at = []
            with patch("rig.campaign.loop.decide", _timed_decide(judged_at)):
                campaign, _ = run(sim, folder / "c")
            assert judged_at, [event.text for event in campaign.events]
            return sim.client.state()["stop_at"] - judged_at[0]
        files = (sim.plan_path, "--bench", sim.bench_path, "--out", folder / "c")
        command = [sys.executable, "-m", "rig", "run", *files]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as rig:
            try:
                while sim.client.console()["cycles"] < 60 and rig.poll() is None:
                    time.sleep(0.1)
                assert sim.client.state()["contact_closed"], read_campaign(folder / "c").events
                began_at = time.time()
                rig.kill() if event == "kill" else sim.client.fault(event)
                while (state := sim.client.state())["contact_closed"]:
                    time.sleep(0.1)
                return state["stop_at"] - (began_at if event == "kill" else state["fault_at"])
            finally:
                rig.kill()


def _timed_decide(judged_at):
    """Notes when the tick began that gave a verdict."""

    def timed(trial, seen):
        began_at = time.time()
        after, commands = decide(trial, seen)
        judged_at.extend([began_at] * (after.outcome is not None))
        return after, commands

    return timed


if __name__ == "__main__":
    for measure in (campaigns, recordings, delays):
        if measure.__name__ in sys.argv or len(sys.argv) == 1:
            with tempfile.TemporaryDirectory() as made:
                measure(Path(made))
