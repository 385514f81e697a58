"""Whole simulated campaigns: the demo's time and truth, the three controllers, and the trim."""

import compileall
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.processes import released, unpack_release
from rig.record.reader import read_history
from rig.run import run_campaign
from rig.simulation.process import simulated_bench

TARGET_CYCLES = 1_000_000


def demo(seed: int) -> tuple[float, dict]:
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "rig", "demo", "--json", "--seed", str(seed)]
        began_s = time.monotonic()
        printed = subprocess.run(command, cwd=scratch, capture_output=True, check=True).stdout
        return time.monotonic() - began_s, json.loads(printed)


def released_demo_s() -> float:
    """Its modules are compiled beforehand, as today's are."""
    with tempfile.TemporaryDirectory() as scratch:
        unpack_release(home := Path(scratch))
        compileall.compile_dir(home, quiet=2)
        began_s = time.monotonic()
        assert released(home, "demo", "--json").wait() == 0
        return time.monotonic() - began_s


def verdicts_on(controller: str) -> list[tuple[float, str | None]]:
    with (
        tempfile.TemporaryDirectory() as scratch,
        simulated_bench(scratch, controller=controller, stepped=True, specimens=10) as sim,
    ):
        campaign = run_campaign(sim.plan_path, sim.bench_path, Path(scratch) / "campaign")
    return [(specimen.load_range_kn, specimen.outcome) for specimen in campaign.specimens]


def without_cameras(controller: str, criterion: str) -> str:
    options = {"controller": controller, "criterion": criterion, "cameras_per_face": 0}
    options |= {"load_cell": "labjack-t7", "channels": ["stroke"]} if controller == "analog" else {}
    began_s = time.monotonic()
    with (
        tempfile.TemporaryDirectory() as scratch,
        simulated_bench(scratch, stepped=True, specimens=15, **options) as sim,
    ):
        campaign = run_campaign(sim.plan_path, sim.bench_path, Path(scratch) / "campaign")
        pairs = list(zip(campaign.specimens, sim.client.truth()["lives"], strict=True))
    seconds = time.monotonic() - began_s
    true = sum(s.outcome == ("failure" if life <= TARGET_CYCLES else "runout") for s, life in pairs)
    worst = max(abs(s.failure_cycle - life) for s, life in pairs if s.failure_cycle)
    return f"{true} of {len(pairs)} true, worst failure cycle {worst:,}, {seconds:.1f} s"


def trimmed(percent: float) -> str:
    with (
        tempfile.TemporaryDirectory() as scratch,
        simulated_bench(scratch, amplitude_error_percent=percent, stepped=True, specimens=1) as sim,
    ):
        sim.plan_path.write_text(f"trim_percent = 5\n{sim.plan_path.read_text('utf-8')}", "utf-8")
        folder = Path(scratch) / "campaign"
        campaign = run_campaign(sim.plan_path, sim.bench_path, folder)
        range_kn = campaign.specimens[0].load_range_kn
        over = sim.client.state()["max_load_kn"] / campaign.plan.conditions(1).peak_kn(range_kn) - 1
        loads = read_history(folder, 1).loads
    errors = [(load.cycle, (load.peak_kn - load.trough_kn) / range_kn - 1) for load in loads]
    settled = min(cycle for cycle, error in errors if abs(error) <= 0.005)
    worst = max(abs(error) for cycle, error in errors if cycle >= settled)
    return f"within 0.5 % from cycle {settled:,}, then at worst {worst:.2%}; true peak {over:+.2%}"


def main() -> None:
    results, released_s = [], []
    for seed in (1, 1, 2, 3):
        results.append(demo(seed))
        released_s += [released_demo_s()] if seed == 1 else []
    print(f"the release's demo, seconds: {', '.join(f'{seconds:.1f}' for seconds in released_s)}")
    print(f"demo, seconds: {', '.join(f'{seconds:.1f}' for seconds, _ in results)}")
    print(f"a seed repeats exactly: {results[0][1] == results[1][1]}")
    pairs = [
        pair
        for _, result in results[1:]
        for pair in zip(result["specimens"], result["truth"]["lives"], strict=True)
    ]
    true = sum(
        each["outcome"] == ("failure" if life <= TARGET_CYCLES else "runout")
        for each, life in pairs
    )
    worst = max(abs(each["failure_cycle"] - life) for each, life in pairs if each["failure_cycle"])
    print(f"verdicts that match the truth: {true} of {len(pairs)}; worst failure cycle {worst:,}")
    for controller in ("rmc", "instron", "analog"):
        for criterion in ("separation", "stiffness"):
            print(
                f"no cameras, {controller}, {criterion}: {without_cameras(controller, criterion)}"
            )
    rmc, instron, analog = map(verdicts_on, ("rmc", "instron", "analog"))
    print(f"the same {len(rmc)} verdicts on all three controllers: {rmc == instron == analog}")
    for error in (-3, 3):
        print(f"trim, servo {error:+} %: {trimmed(error)}")


if __name__ == "__main__":
    main()
