"""Kills a campaign at seeded moments, resumes it, and checks its record against the truth.

The 200 kills hit specimens of 10^6 cycles in stepped time. Afterwards the host stays dead for up to
six seconds, in which the watchdog cuts the oil and the controller's counter runs on. A kill that
lands inside a skip of time gets no dead time: no real host is blind for minutes before it dies.
More kills in real time check the count and its stated uncertainty. Every third is aimed at the
ramp that unloads the specimen after a stop.
"""

import argparse
import os
import random
import signal
import subprocess
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager
from pathlib import Path

from benchmarks.processes import rig_process, running, set_aside, unloaded, until
from rig.record import entries as e
from rig.record.campaign import Campaign
from rig.record.database import RECORD_FILE
from rig.record.reader import read_campaign
from rig.run import resume_campaign
from rig.simulation.process import SimulatedBench, simulated_bench

TARGET_CYCLES = 1_000_000
KILLS_PER_CAMPAIGN = 20
REAL_TIME_KILLS = 12
CONTROLLERS = ("rmc", "instron", "analog")


def started(sim: SimulatedBench, folder: Path) -> AbstractContextManager[subprocess.Popen[str]]:
    resuming = (folder / RECORD_FILE).exists()
    return rig_process("resume", folder, quiet=True) if resuming else running(sim, folder, True)


def kill(process: subprocess.Popen[str]) -> bool:
    if alive := process.poll() is None:
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    return alive


def in_stepped_time(seed: int) -> Counter[str]:
    """Each specimen is run to a random moment, killed there, and resumed until it is out."""
    chance, tally = random.Random(seed), Counter[str]()
    options = {"controller": CONTROLLERS[seed % 3], "specimens": 1000, "stepped": True}
    if seed % 3 != 2 and seed % 2:  # The analog controller reads no stroke.
        options |= {"cameras_per_face": 0, "criterion": "stiffness"}
    with (
        tempfile.TemporaryDirectory() as scratch,
        simulated_bench(scratch, seed=seed, **options) as sim,
    ):
        folder = Path(scratch) / "campaign"
        while tally["kills"] < KILLS_PER_CAMPAIGN:
            # Only a few of the ticks are spent starting and stopping, so some kills aim at those.
            cycle = chance.choice((0, TARGET_CYCLES - 10, *chance.sample(range(TARGET_CYCLES), 4)))
            with started(sim, folder) as process:
                _await(sim, process, cycle)
                time.sleep(chance.uniform(0, 0.1))
                if not kill(process):
                    raise RuntimeError(read_campaign(folder).activity.reason)
            before = read_campaign(folder)
            tally["kills"] += 1
            tally[f"killed while {before.live.phase}"] += 1
            if sim.client.state()["cycles"] - before.live.cycles <= 30:
                dead_steps = chance.randrange(30)
                for _ in range(dead_steps):
                    sim.client.advance(0.2)
                tally["kills that the watchdog caught"] += (
                    sim.client.state()["watchdog"] == "expired"
                )
            _resume_and_score(sim, folder, before, tally)
    return tally


def _await(sim: SimulatedBench, process: subprocess.Popen[str], cycle: int) -> None:
    """Until a specimen is in the grips and has had so many cycles, or is all but done."""

    def reached() -> bool:
        felt = sim.client.state()
        due = felt["specimen"] and (felt["cycles"] >= cycle or felt["crack_mm"] >= 19.5)
        return bool(due) or process.poll() is not None

    until(reached, 600)


def _resume_and_score(
    sim: SimulatedBench, folder: Path, before: Campaign, tally: Counter[str]
) -> None:
    true_cycles = {}

    def stop_when_out(campaign: Campaign, news: e.Entry | e.Live) -> None:
        if isinstance(news, e.Live) and news.prompt and news.prompt.step == "remove":
            true_cycles.setdefault(news.specimen, sim.client.state()["cycles"])
        if isinstance(news, e.Removed):
            signal.raise_signal(signal.SIGTERM)

    after = resume_campaign(folder, listener=stop_when_out)
    for earlier, later in zip(before.specimens, after.specimens, strict=False):
        kept = later.verdicts[: len(earlier.verdicts)] == earlier.verdicts
        by_rig = sum(verdict.by is None for verdict in later.verdicts)
        tally["results lost or counted twice"] += not kept or by_rig != (later.removed is not None)
    ((number, felt),) = true_cycles.items()
    specimen = after.specimens[number - 1]
    life = [life for life in sim.client.truth()["lives"] if life][-1]
    valid = specimen.outcome in ("failure", "runout")
    clear = valid and abs(life - TARGET_CYCLES) > 5000
    tally["wrong verdicts"] += clear and (specimen.outcome == "failure") != (life < TARGET_CYCLES)
    tally["valid, and within 100 cycles"] += valid and abs(specimen.cycles - felt) <= 100
    if not valid or abs(specimen.cycles - felt) > 100:
        print(before.live.phase, specimen.cycles, felt, specimen.verdicts[0].reason, flush=True)
    if not valid:
        set_aside(folder, number)


def in_real_time(controller: str) -> Counter[str]:
    """One specimen, killed again and again. It needs no camera, so the computer is not busy."""
    chance, tally = random.Random(controller), Counter[str]()
    options = {"controller": controller, "cameras_per_face": 0, "criterion": "separation"}
    options |= {"load_cell": "labjack-t7", "channels": ["stroke"]} if controller == "analog" else {}
    with tempfile.TemporaryDirectory() as scratch, simulated_bench(scratch, **options) as sim:
        folder, felt = Path(scratch) / "campaign", [0]
        for number in range(REAL_TIME_KILLS + 1):
            with started(sim, folder) as process:
                _await(sim, process, felt[-1] + chance.randrange(25, 100))
                if number % 3 == 2:
                    process.send_signal(signal.SIGTERM)
                    until(lambda: read_campaign(folder).live.phase == "unloading")
                if not kill(process):
                    raise RuntimeError(read_campaign(folder).activity.reason)
            unloaded_s = until(lambda: unloaded(sim))
            time.sleep(chance.uniform(0.5, 3))
            felt.append(sim.client.state()["cycles"])
            if number < REAL_TIME_KILLS:  # The last run is only there to close the count.
                tally[f"killed while {read_campaign(folder).live.phase}"] += 1
                tally["unloaded within 2.5 s"] += unloaded_s <= 2.5
        segments = read_campaign(folder).specimens[0].segments[:REAL_TIME_KILLS]
        errors = [felt[n + 1] - felt[n] - each.cycles for n, each in enumerate(segments)]
        for error, segment in zip(errors, segments, strict=True):
            tally["count within its uncertainty"] += -2 <= error <= segment.uncertain_cycles + 2
    print(f"real time, {controller}: cycles not counted {errors}", flush=True)
    return tally


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--workers", type=int, default=2)
    asked = parser.parse_args()
    tally = Counter[str]()
    with ProcessPoolExecutor(asked.workers) as pool:
        for each in pool.map(in_stepped_time, range(asked.kills // KILLS_PER_CAMPAIGN)):
            tally.update(each)
        for name, count in sorted(tally.items()):
            print(f"{name}: {count}")
    with ProcessPoolExecutor(len(CONTROLLERS)) as pool:
        print(f"real time: {dict(sum(pool.map(in_real_time, CONTROLLERS), Counter[str]()))}")


if __name__ == "__main__":
    main()
