"""Starts a simulated bench as a process of its own.

Imports neither `drivers` nor `vision`, so it works in a project with packages of those names.
"""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import simulators
from rig.errors import EquipmentError, InputError
from rig.simulation import files
from rig.simulation.client import BenchClient
from simulators.options import BenchOptions, require_whole

START_TIMEOUT_S = 60.0


@dataclass(frozen=True, kw_only=True)
class SimulatedBench:
    """What `simulated_bench` gives. See docs/simulation.md."""

    bench_path: Path
    plan_path: Path
    settings: dict[str, Any]
    """What the bench file says, for instance `settings["controller"]["port"]`."""
    client: BenchClient
    process: subprocess.Popen[bytes]
    kept_plan: bool
    """Whether the folder already held someone's own plan, which was left alone."""


@contextmanager
def simulated_bench(
    folder: Path | str, *, specimens: int = 15, **options: Any
) -> Iterator[SimulatedBench]:
    """Serve a bench, and write its `bench.toml` and a `plan.toml` of so many specimens.

    docs/simulation.md lists the options.
    """
    known = [*(option.name for option in fields(BenchOptions)), "specimens"]
    if unknown := [name for name in options if name not in known]:
        raise InputError(f"no option is called {unknown[0]!r}; there are {', '.join(known)}")
    try:
        checked = BenchOptions(**options)
        require_whole("specimens", specimens, 1, 1000)
    except ValueError as error:
        raise InputError(str(error)) from None
    folder = Path(folder)
    if folder.is_file():
        raise InputError(f"{folder}: is a file, and the simulated bench needs a folder")
    folder.mkdir(parents=True, exist_ok=True)
    bench_path, plan_path = folder / "bench.toml", folder / "plan.toml"
    files.clear_away(bench_path)
    with _launch(checked) as process:
        try:
            settings = _await_settings(process)
            with BenchClient(settings["simulator"]["address"]) as client:
                written = files.write_plan(plan_path, files.plan_for(checked, specimens))
                files.write_bench(bench_path, settings)
                yield SimulatedBench(
                    bench_path=bench_path,
                    plan_path=plan_path,
                    settings=settings,
                    client=client,
                    process=process,
                    kept_plan=not written,
                )
        finally:
            process.kill()  # It keeps nothing worth saving.


def _launch(options: BenchOptions) -> subprocess.Popen[bytes]:
    """In a group of its own: Ctrl-C must leave the bench there for the campaign to make safe."""
    home = str(Path(simulators.__file__).parents[1])
    search = os.pathsep.join(filter(None, [home, os.environ.get("PYTHONPATH")]))
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "simulators", json.dumps(asdict(options))],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": search, "OPENBLAS_NUM_THREADS": "1"},
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def _await_settings(process: subprocess.Popen[bytes]) -> dict[str, Any]:
    assert process.stdout is not None
    deadline = threading.Timer(START_TIMEOUT_S, process.kill)
    deadline.start()
    try:
        line = process.stdout.readline()
    finally:
        deadline.cancel()
    if not line:
        raise EquipmentError("the simulated bench did not start; its own error is shown above")
    return dict(json.loads(line))
