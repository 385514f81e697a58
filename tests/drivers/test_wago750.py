"""Registers and keys are from WAGO's manuals for the 750-352 and 750-841."""

import pytest
from pydantic import ValidationError

from drivers.errors import DeviceError
from drivers.protocols import InterlockStatus
from tests.drivers.fakes import Modbus, build

OIL_OFF, OIL_ON, STOP = "05 00 00 00 00", "05 00 00 ff 00", "06 10 08 aa 55"
STATE = 0x1006


@pytest.fixture
def device(keep):
    return keep(Modbus({0x2002: 0x1234, STATE: 1}, inputs={0: 1, 1: 1}))


@pytest.fixture
def wago(device, keep, clock):
    wago = keep(build("interlock", "wago750", clock, host="127.0.0.1", port=device.port))
    wago.connect()
    return wago


def test_arms_for_one_second_in_the_order_time_mask_trigger(device, wago):
    device.put(0x100A, [1])
    wago.arm()
    assert wago.watchdog_s == 1.0
    assert device.writes() == [
        *(OIL_OFF, STOP, OIL_OFF, "06 10 0a 00 00"),
        *("06 10 00 00 0a", "06 10 01 00 00", "06 10 03 00 02"),
    ]


def test_a_watchdog_that_does_not_start_is_an_error(device, wago):
    device.put(STATE, [0])
    with pytest.raises(DeviceError, match="did not start its watchdog"):
        wago.arm()


def test_each_feed_changes_the_trigger(device, wago):
    wago.feed()
    wago.feed()
    assert device.writes() == ["06 10 03 00 02", "06 10 03 00 03"]


@pytest.mark.parametrize("state", [0, 2])
def test_nothing_is_fed_or_enabled_unless_it_is_running(device, wago, state):
    device.put(STATE, [state])
    wago.feed()
    with pytest.raises(DeviceError, match="was not enabled"):
        wago.enable()
    assert device.writes() == []


def test_a_process_frozen_in_the_middle_of_a_feed_does_not_finish_it(device, wago, clock):
    def freeze(reply):
        clock.now_s += 5
        return reply

    device.mishaps["03 10 06"] = freeze
    wago.feed()
    assert device.writes() == []


def test_outputs_are_read_back_from_512(device, wago):
    wago.enable()
    assert wago.status() == InterlockStatus(True, False, True, "running")
    assert device.writes() == [OIL_ON]
    assert device.heard[-1] == "01 02 00 00 01"


def test_a_broken_wire_reads_as_open_and_pressed(device, wago):
    device.inputs.clear()
    assert wago.status() == InterlockStatus(False, True, False, "running")
    assert [finding.level for finding in wago.check()[:2]] == ["warning", "error"]


def test_disable_cuts_the_oil_first(device, wago):
    device.heard.clear()
    wago.disable()
    assert (device.heard[0], device.heard[-1]) == (OIL_OFF, STOP)


def test_the_watchdog_is_left_running_if_the_oil_stays_on(device, wago):
    device.mishaps["01"] = lambda reply: reply[:-1] + b"\x01"
    with pytest.raises(DeviceError, match="emergency stop"):
        wago.disable()
    assert STOP not in device.heard


def test_exception_4_is_an_expiry_which_disable_leaves_latched(device, wago):
    device.refuses = lambda function, address: 4
    wago.connect()
    assert wago.status() == InterlockStatus(False, False, False, "expired")
    wago.disable()
    assert STOP not in device.heard


def test_another_device_is_refused(device, wago):
    device.put(0x2002, [0])
    with pytest.raises(DeviceError, match="is no WAGO 750"):
        wago.connect()


def test_a_mask_that_lets_a_status_poll_feed_is_refused():
    with pytest.raises(ValidationError, match="feed_mask"):
        build("interlock", "wago750", host="127.0.0.1", feed_mask=0b100)
