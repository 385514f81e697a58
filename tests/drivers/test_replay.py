import json

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from drivers import rmc
from drivers.errors import LinkError
from drivers.protocols import Sine
from drivers.replay import ReplayError, replay
from drivers.trace import Trace
from tests.drivers.fakes import CLOSE, Modbus, build


@pytest.fixture
def recording(keep, tmp_path):
    path, device = tmp_path / "trace.jsonl", keep(Modbus({4096: 0x2000, 4097: 0x21, 4143: 0x3F40}))
    with Trace(path) as trace:
        driver = build("controller", "rmc", trace=trace, host="127.0.0.1", port=device.port)
        driver.connect()
        driver.start_sine(sine=Sine(0.75, 0.5, 25.0, 10))
        assert driver.status().force_kn == 0.75
        device.mishaps["03"] = lambda _: CLOSE
        with pytest.raises(LinkError):
            driver.status()
        driver.hold_position()
        driver.close()
    device.close()
    return path


def test_a_trace_replays_with_no_device_failures_and_all(recording):
    assert replay(recording) == 6


def test_another_command_fails_the_replay(recording, monkeypatch):
    monkeypatch.setattr(rmc, "HOLD_POSITION", 6)
    with pytest.raises(ReplayError, match=r"line \d+: the driver sent 'write_registers 12800"):
        replay(recording)


def test_another_reading_fails_the_replay(recording, monkeypatch):
    monkeypatch.setattr(rmc, "POSITION", 23)
    with pytest.raises(ReplayError, match="status gave"):
        replay(recording)


def test_a_command_left_out_fails_the_replay(recording, monkeypatch):
    monkeypatch.setattr(rmc.Rmc, "hold_position", lambda self: None)
    with pytest.raises(ReplayError, match="hold_position did not send"):
        replay(recording)


def test_a_trace_saved_on_windows_replays(recording):
    recording.write_bytes(b"\xef\xbb\xbf" + recording.read_bytes().replace(b"\n", b"\r\n\r\n"))
    assert replay(recording) == 6


@pytest.mark.parametrize("text", ["", "load,outcome", '{"trace": 2}', '{"trace": 1}\n[]'])
def test_a_file_that_is_no_trace_does_not_pass(tmp_path, text):
    (path := tmp_path / "other").write_text(text, encoding="utf-8")
    with pytest.raises(ReplayError, match="other"):
        replay(path)


def test_a_trace_never_overwrites_a_file(recording):
    with pytest.raises(FileExistsError):
        Trace(recording)


def test_a_full_disk_does_not_stop_the_driver(keep, tmp_path, monkeypatch):
    def refuse(_):
        raise OSError(28, "No space left on device")

    device, trace = keep(Modbus()), keep(Trace(tmp_path / "trace.jsonl"))
    driver = keep(build("controller", "rmc", trace=trace, host="127.0.0.1", port=device.port))
    monkeypatch.setattr(trace._file, "write", refuse)
    driver.hold_position()
    assert len(device.writes()) == 1
    assert trace.error.errno == 28


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow])
@given(st.data(), st.sampled_from([None, -1, 1e308, "x", "", [], {}, [[]], {"bytes": 1}]))
def test_a_damaged_trace_gives_only_a_replay_error(recording, data, rubbish):
    entries = [json.loads(line) for line in recording.read_text(encoding="utf-8").splitlines()]
    entry = data.draw(st.sampled_from(entries))
    entry[data.draw(st.sampled_from(sorted(entry)))] = rubbish
    damaged = recording.with_name("damaged.jsonl")
    damaged.write_text("\n".join(map(json.dumps, entries)), encoding="utf-8")
    try:
        assert replay(damaged) == 6  # Some damage is harmless, such as to a message.
    except ReplayError as error:
        assert "damaged.jsonl, line" in str(error)
