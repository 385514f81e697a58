"""`rig` as a process group of its own, so that it can be killed as a crash would kill it."""

import io
import os
import signal
import subprocess
import sys
import tarfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rig.campaign.control import submit
from rig.campaign.requests import GiveVerdict
from rig.simulation.process import SimulatedBench

RELEASE = "cf50783"


@contextmanager
def rig_process(*arguments: object, quiet: bool = False) -> Iterator[subprocess.Popen[str]]:
    command = [sys.executable, "-m", "rig", *map(str, arguments)]
    output = subprocess.DEVNULL if quiet else subprocess.PIPE
    pipes = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
    with subprocess.Popen(command, text=True, start_new_session=True, **pipes) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)


def running(sim: SimulatedBench, folder: Path, quiet: bool = False):
    return rig_process(
        "run", sim.plan_path, "--bench", sim.bench_path, "--out", folder, quiet=quiet
    )


def unpack_release(home: Path) -> None:
    """The first release, from this clone's history."""
    archive = subprocess.run(["git", "archive", RELEASE], capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(home, filter="data")


def released(home: Path, *arguments: object) -> subprocess.Popen[bytes]:
    command = [sys.executable, "-m", "rig", *map(str, arguments)]
    quiet = {
        "stdin": subprocess.DEVNULL,
        "stdout": subprocess.DEVNULL,
        "stderr": subprocess.DEVNULL,
    }
    environment = os.environ | {"PYTHONPATH": str(home)}
    return subprocess.Popen(command, cwd=home, env=environment, start_new_session=True, **quiet)


def until(condition: Callable[[], object], timeout_s: float = 60.0) -> float:
    """The seconds until it came true."""
    began_s = time.monotonic()
    while not condition():
        if time.monotonic() - began_s > timeout_s:
            raise TimeoutError(f"still false after {timeout_s:g} s")
        time.sleep(0.01)
    return time.monotonic() - began_s


def unloaded(sim: SimulatedBench) -> bool:
    felt = sim.client.state()
    return not felt["cycling"] and not felt["pressure"] and abs(felt["load_kn"]) < 0.03


def set_aside(folder: Path, specimen: int) -> None:
    """As a person would settle an undecided specimen, so that the campaign can go on."""
    why = {"by": "benchmark", "reason": "Set aside unseen."}
    submit(folder, GiveVerdict(specimen=specimen, outcome="invalid", **why))
