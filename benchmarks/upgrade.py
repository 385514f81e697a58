"""Kills a campaign that the first release is running, and resumes it with today's code.

The release comes from this clone's history, and brings its own simulated bench.
"""

import os
import signal
import tempfile
from pathlib import Path

from benchmarks.processes import released, unpack_release, until
from rig.record.reader import read_campaign, record_hash
from rig.run import resume_campaign
from rig.simulation.client import BenchClient
from rig.simulation.files import read_address

SIGNATURES = ("--customer", "Customer", "--operator", "Operator", "--approver", "Approver")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        home, sim, folder = (Path(scratch, name) for name in ("release", "sim", "campaign"))
        unpack_release(home)
        bench = released(home, "sim", "serve", sim, "--target-cycles", 1500)
        try:
            until((sim / "bench.toml").exists)
            plan = (sim / "plan.toml").read_text("utf-8")  # Short of the specimen's life.
            (sim / "plan.toml").write_text(plan.replace("= 1500", "= 1000"), "utf-8")
            with BenchClient(read_address(sim / "bench.toml")) as client:
                _kill_and_resume(home, sim, folder, client)
        finally:
            bench.terminate()
            bench.wait()


def _kill_and_resume(home: Path, sim: Path, folder: Path, client: BenchClient) -> None:
    run = released(home, "run", sim / "plan.toml", "--bench", sim / "bench.toml", "--out", folder)
    until(lambda: client.state()["cycles"] > 300 or run.poll() is not None, 120)
    os.killpg(run.pid, signal.SIGKILL)
    run.wait()
    until(lambda: not client.state()["pressure"])
    felt = client.state()["cycles"]
    released(home, "report", folder, "--issue", *SIGNATURES).wait()

    felt_in_all = []

    def stop_at_the_verdict(campaign, _):
        if campaign.specimens[0].completed and not felt_in_all:
            felt_in_all.append(client.state()["cycles"])
            signal.raise_signal(signal.SIGTERM)

    (specimen, *_) = resume_campaign(folder, listener=stop_at_the_verdict).specimens
    killed = specimen.segments[0]
    print(f"at the kill: felt {felt}, counted {killed.cycles} + up to {killed.uncertain_cycles}")
    counted = f"{specimen.cycles} + up to {specimen.uncertain_cycles}"
    print(f"at the end: {specimen.outcome}, felt {felt_in_all[0]}, counted {counted}")
    (issued,) = read_campaign(folder).revisions
    print(f"the hash holds: {record_hash(folder, issued.last_entry)[1] == issued.record_hash}")


if __name__ == "__main__":
    main()
