import json
import subprocess
import sys

import pytest

pytestmark = pytest.mark.simulated_bench(
    specimens=1, target_cycles=5000, criterion="stiffness", cameras_per_face=0
)


def run(bench, folder):
    files = [bench.plan_path, "--bench", bench.bench_path, "--out", folder]
    command = [sys.executable, "-m", "rig", "run", *files, "--json"]
    done = subprocess.run(command, capture_output=True, text=True)
    return done.returncode, json.loads(done.stdout)


def test_a_campaign_finds_the_true_life(simulated_bench, tmp_path):
    code, status = run(simulated_bench, tmp_path / "campaign")
    (life,) = simulated_bench.client.truth()["lives"]
    assert (code, status["state"]) == (0, "finished")
    assert status["specimens"][0]["failure_cycle"] == pytest.approx(life, rel=0.01)


@pytest.mark.parametrize(
    ("fault", "ending"),
    [
        ("overload", (0, "waiting", "overload")),
        ("guard-open", (3, "faulted", "guard_open")),
        ("controller-dropped", (4, "faulted", "not_confirmed_safe")),
    ],
)
def test_how_a_fault_ends(simulated_bench, tmp_path, fault, ending):
    simulated_bench.client.fault(fault, at_cycle=1000)
    code, status = run(simulated_bench, tmp_path / "campaign")
    assert (code, status["state"], status["cause"]) == ending
