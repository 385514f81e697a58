"""Commands and their order are those of the ISIS facility's Instron driver."""

import pytest

from drivers.errors import DeviceError, LinkError
from drivers.protocols import Sine
from tests.drivers.fakes import BRIEF_S, Lines, build

SINE = Sine(11.0, 9.0, 25.0, 1_000_000)
REPLIES = {
    "Q307,1": "0,3",
    "Q307,2": "0,2",
    "Q308,1": "0.05",
    "Q308,2": "50000",
    "Q22": "7680",
    "Q200": "0",
    "Q1": "0",
    "Q300": "2",
    "Q210": "4003",
    "Q212": "2",
    "Q134,1,0": "0.25",
    "Q134,2,0": "0.22",
    "Q2,2": "3",
    "Q4,2": "0.22",
    "Q86,2": "2",
    "Q201,2": "0",
    "Q202,2": "25",
    "Q203,2": "0.18",
    "Q209": "4000000",
}


@pytest.fixture
def device(keep):
    return keep(Lines(REPLIES, "\r\n"))


@pytest.fixture
def connect(device, keep):
    def connect(**settings):
        settings = {"paced": False, **settings}
        instron = keep(build("controller", "instron", resource=device.resource, **settings))
        instron.connect()
        return instron

    return connect


def unwrapped(device, last):
    """The commands sent, each of which must have come inside the three that permit it."""
    device.wait_for(last)
    lines = device.commands()
    device.wait_for("P909,0", times=lines.count("P909,1"))
    lines = device.commands()
    assert [lines[::4], lines[1::4], lines[3::4]] == [
        [wrapper] * (len(lines) // 4) for wrapper in ("P909,1", "C904,0", "P909,0")
    ]
    return lines[2::4]


def test_reads_shares_of_full_scale_and_quarter_cycles(device, connect):
    instron = connect()
    status = instron.status()
    assert (status.force_kn, status.stroke_mm, status.cycles) == (11.0, 12.5, 1000)
    assert status.force_control and not status.faults
    assert {finding.level for finding in instron.check()} == {"ok"}
    assert device.commands() == []


@pytest.mark.parametrize(
    ("word", "faults"),
    [
        (0, ()),
        (7680 + 8, ()),
        (512 + 8, ("a travel limit has tripped",)),
        (6 * 512, ("the emergency stop is pressed",)),
    ],
)
def test_the_status_word(device, connect, word, faults):
    device.replies["Q22"] = str(word)
    assert connect().status().faults == faults


def test_a_ramp(device, connect):
    connect().ramp(11.0, 2.0)
    assert unwrapped(device, "C1,1") == ["C2,2,3", "C4,2,0.2200000", "C86,2,2.0000", "C1,1"]


def test_the_start_order(device, connect):
    connect().start_sine(SINE)
    assert unwrapped(device, "C200,1") == [
        *("C201,2,0", "C202,2,25.000000", "C203,2,0.1800000", "C209,4000000"),
        *("C2,1,0", "C2,2,0", "C2,3,0", "C200,0", "C212,0", "C213,3", "C214,0", "C212,2", "C200,1"),
    ]


def test_an_amplitude_taken_peak_to_peak(device, connect):
    device.replies["Q203,2"] = "0.36"
    connect(amplitude_is="peak-to-peak").start_sine(SINE)
    assert "C203,2,0.3600000" in unwrapped(device, "C200,1")


@pytest.mark.parametrize(
    ("question", "reply"),
    [("Q203,2", "0.9"), ("Q209", "40"), ("Q212", "0"), ("Q300", "1"), ("Q200", "1"), ("Q1", "1")],
)
def test_no_start_unless_all_reads_back(device, connect, question, reply):
    device.replies[question] = reply
    instron = connect()
    with pytest.raises(DeviceError):
        instron.start_sine(SINE)
    instron.status()
    assert "C200,1" not in device.heard


def test_the_last_count_does_not_pass_for_that_of_a_start_that_failed(device, connect):
    device.replies["Q209"] = "40"
    instron = connect()
    with pytest.raises(DeviceError):
        instron.start_sine(SINE)
    assert instron.status().cycles == 0


def test_no_ramp_in_position_control(device, connect):
    device.replies["Q300"] = "1"
    with pytest.raises(DeviceError, match="not in force control"):
        connect().ramp(11.0, 2.0)
    assert device.commands() == []


def test_stops_a_waveform_that_ran_past_its_target(device, connect):
    instron = connect()
    instron.start_sine(SINE)
    device.replies |= {"Q200": "1", "Q210": "4000001"}
    instron.status()
    assert unwrapped(device, "C200,4")[-1] == "C200,4"


def test_a_stop_reaches_a_controller_that_answers_nothing(device, connect):
    instron = connect(timeout_s=BRIEF_S)
    device.replies.clear()
    with pytest.raises(LinkError):
        instron.connect()
    instron.hold_position()
    assert unwrapped(device, "C300,1") == ["C200,0", "C1,0", "C300,1"]


@pytest.mark.parametrize(
    ("question", "reply", "advice"),
    [("Q308,2", "50", "kn_per_unit"), ("Q308,1", "50", "mm_per_unit"), ("Q307,2", "0,4", "load")],
)
def test_other_units_or_channels_are_refused(device, connect, question, reply, advice):
    device.replies[question] = reply
    with pytest.raises(DeviceError, match=advice):
        connect()


@pytest.mark.parametrize(
    ("question", "reply"), [("Q200", "7680"), ("Q210", "0.22"), ("Q134,2,0", "7680")]
)
def test_the_answer_to_another_question_is_no_reading(device, connect, question, reply):
    device.replies[question] = reply
    with pytest.raises(LinkError):
        connect().status()


@pytest.mark.parametrize(("question", "reply"), [("Q200", "9"), ("Q200", "6"), ("Q1", "5")])
def test_motion_that_the_panel_started_is_motion(device, connect, question, reply):
    device.replies[question] = reply
    instron = connect()
    status = instron.status()
    assert status.cycling or status.ramping
    with pytest.raises(DeviceError, match="was not started"):
        instron.start_sine(SINE)


def test_a_start_is_paced_with_a_second_on_each_side_and_a_stop_is_not(
    device, connect, clock, monkeypatch
):
    clock.monotonic = clock
    clock.sleep = lambda seconds: setattr(clock, "now_s", clock.now_s + seconds)
    for module in ("drivers.instron.time", "drivers.links.pace.time"):
        monkeypatch.setattr(module, clock)
    instron = connect(paced=True)
    instron.start_sine(SINE)
    started_s = clock.now_s
    assert started_s > 1 + (len(device.heard) - 20) / 90
    instron.hold_position()
    assert clock.now_s == started_s
    instron.enter_force_control()
    assert clock.now_s == pytest.approx(started_s + 1, abs=0.01)


def test_a_stop_that_comes_during_a_start_overtakes_it(device, connect, clock, monkeypatch):
    def sleep(seconds):
        clock.now_s += seconds
        if clock.now_s > stop_comes_s:
            instron.make_way()

    clock.monotonic, clock.sleep, stop_comes_s = clock, sleep, 1.5
    clock.now_s = 0.0
    for module in ("drivers.instron.time", "drivers.links.pace.time"):
        monkeypatch.setattr(module, clock)
    instron = connect(paced=True)
    instron.start_sine(SINE)
    instron.stop_sine()
    assert clock.now_s < stop_comes_s + 0.1
    assert "C200,1" not in unwrapped(device, "C200,4")
