"""How fast the dashboard answers with 300 specimens, and what 20 viewers do to the control loop."""

import multiprocessing
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import httpx2
import psutil

from benchmarks.safety import tick_gaps_s
from rig.campaign.control import submit
from rig.campaign.requests import NoteFindings
from rig.record.entries import Live
from tests.rig.report.records import Record, long_staircase
from tests.rig.web.serving import served

SPECIMENS, LOOKS = 300, 500
VIEWERS, WATCHED_S = 20, 30
REPEATS = 3


def timed(action):
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def show(name, seconds):
    print(f"  {name:<52}{statistics.median(seconds):7.3f} s  (slowest {max(seconds):.3f})")


def used_s(process):
    return sum(psutil.Process(process.pid).cpu_times()[:2])


def view(client, seen):
    """As a browser does: the page, and each picture whose address is new."""
    html = client.get("/").raise_for_status().text
    for address in set(re.findall(r'<img[^>]* src="([^"]+)"', html)) - seen:
        client.get(address).raise_for_status()
        seen.add(address)


def large_record(folder):
    record = Record(folder).tested(long_staircase(SPECIMENS), looks=LOOKS)
    record.save("stopped", Live(phase="", specimen=SPECIMENS))
    print(f"{SPECIMENS} specimens, each with {LOOKS} inspections and load measurements:")
    with served(folder) as (url, process), httpx2.Client(base_url=url, trust_env=False) as client:
        started_s = used_s(process)
        first = [timed(lambda: view(client, set()))]
        warm_s = used_s(process)
        show(f"the first page and pictures ({warm_s - started_s:.2f} s of CPU)", first)
        changed = []
        for _ in range(REPEATS):
            submit(folder, NoteFindings(specimen=1, by="Benchmark", note="A new entry."))
            time.sleep(0.5)
            changed.append(timed(lambda: view(client, set())))
        cpu_s = (used_s(process) - warm_s) / REPEATS
        show(f"the same after a new entry ({cpu_s:.2f} s of CPU)", changed)
        for name, path in (("the log", "log"), ("one specimen's evidence", "specimens/150")):
            address = f"/campaigns/1/{path}"
            show(name, [timed(lambda at=address: client.get(at).raise_for_status())])
    # The first status has to fit the estimate, which it then keeps in the folder.
    for command, repeats in (("status", 1), ("status", REPEATS), ("report", 1)):
        line = [sys.executable, "-m", "rig", command, str(folder)]
        before_s = sum(os.times()[2:4])
        runs = [
            timed(lambda line=line: subprocess.run(line, check=True, capture_output=True))
            for _ in range(repeats)
        ]
        cpu_s = (sum(os.times()[2:4]) - before_s) / repeats
        show(f"rig {command}, {repeats} with start-up ({cpu_s:.2f} s of CPU)", runs)


def crowd(folder):
    """Viewers who each refresh once a second, as the page does: their waits and the CPU's share."""

    def watch(_):
        seen, waits_s = set(), []
        with httpx2.Client(base_url=url, trust_env=False, verify=False) as client:
            while time.monotonic() < until:
                waits_s.append(timed(lambda: view(client, seen)))
                time.sleep(1)
        return waits_s

    with served(folder) as (url, process), ThreadPoolExecutor(VIEWERS) as pool:
        until = time.monotonic() + WATCHED_S
        (server := psutil.Process(process.pid)).cpu_percent()
        waits_s = [wait_s for each in pool.map(watch, range(VIEWERS)) for wait_s in each]
        return waits_s, server.cpu_percent()


def viewers():
    print(f"Gaps between the control loop's ticks, over {WATCHED_S} s of real time:")
    show("no dashboard", tick_gaps_s(WATCHED_S, lambda _: None))
    # Real viewers do not share the control loop's interpreter, so these do not either.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        found = []
        gaps_s = tick_gaps_s(WATCHED_S, lambda at: found.extend(pool.submit(crowd, at).result()))
    waits_s, cpu_percent = found
    show(f"{VIEWERS} viewers", gaps_s)
    show(f"their {len(waits_s)} refreshes", waits_s)
    print(f"  The dashboard took {cpu_percent:.0f} % of one core.")


def main():
    with tempfile.TemporaryDirectory() as scratch:
        large_record(Path(scratch))
    viewers()


if __name__ == "__main__":
    main()
