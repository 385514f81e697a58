import json
import signal
import subprocess
import sys

import pytest

from rig.simulation.process import simulated_bench


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sim")
    with simulated_bench(folder, stepped=True, cameras_per_face=0):
        yield folder


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_serve_until_stopped(rig, tmp_path, stop):
    command = [sys.executable, "-m", "rig", "sim", "serve", tmp_path, "--cameras-per-face", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as server:
        try:
            assert b"ready, in real time" in server.stdout.readline()
            assert sorted(path.name for path in tmp_path.iterdir()) == ["bench.toml", "plan.toml"]
            state = json.loads(rig("sim", "state", tmp_path, "--json").stdout)
            assert (state["cycling"], state["cycles"], state["load_kn"]) == (False, 0, 0)
        finally:
            server.send_signal(stop)
        assert (server.communicate(timeout=30)[1], server.returncode) == (b"", 0)
    gone = rig("sim", "state", tmp_path)
    assert gone.returncode == 3
    assert "is `rig sim serve` still running?" in gone.stderr


def test_strike_and_clear_a_fault(rig, folder):
    assert "specimen-1" in rig("sim", "mount", folder).stdout
    slipped = rig("sim", "fault", folder, "grip-slip", "--set", "mm=1.5", "--json")
    assert json.loads(slipped.stdout)["stroke_mm"] == 1.5
    assert (
        "cut by the interlock and the pump" in rig("sim", "fault", folder, "hydraulic-trip").stdout
    )
    assert json.loads(rig("sim", "fault", folder, "--clear", "--json").stdout)["faults"] == []


def test_faults_are_listed(rig, folder):
    assert "The pump stops" in rig("sim", "fault", folder).stdout
    unknown = rig("sim", "fault", folder, "gremlins")
    assert unknown.returncode == 2
    assert "hydraulic-trip" in unknown.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--controller", "mts"), "rmc, instron, analog"),
        (("--welds", "0"), "welds must be a whole number from 1"),
        (("--seed", "-1"), "seed must be"),
        (("--specimens", "0"), "specimens must be"),
    ],
)
def test_serve_refuses_bad_options_before_it_writes(rig, tmp_path, arguments, message):
    refused = rig("sim", "serve", tmp_path / "sim", *arguments)
    assert refused.returncode == 2
    assert message in refused.stderr
    assert not (tmp_path / "sim").exists()


@pytest.mark.parametrize("text", [b'name = "The real one"\n', b"\xff\xfe", b"simulator = 1"])
@pytest.mark.parametrize("command", ["serve", "state"])
def test_someones_own_bench_file_is_left_alone(rig, tmp_path, command, text):
    (tmp_path / "bench.toml").write_bytes(text)
    refused = rig("sim", command, tmp_path)
    assert refused.returncode == 2
    assert "bench.toml" in refused.stderr
    assert (tmp_path / "bench.toml").read_bytes() == text


def test_state_needs_a_served_folder(rig, tmp_path):
    missing = rig("sim", "state", tmp_path)
    assert missing.returncode == 2
    assert "rig sim serve" in missing.stderr
