"""What a campaign relies on in any driver, as tests that pytest collects.

Derive a class named `Test...` from the contract for your role, and give it a fixture named
`harness`. Nothing here imports pytest, so a driver pays nothing for it at run time.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from drivers.errors import DeviceError
from drivers.protocols import Controller, Device, Interlock, LoadCell, Samples, Sine
from drivers.sampling import join
from rig.trial.load.sine import fit_sine

D = TypeVar("D", bound=Device)
TICK_S = 0.1


@dataclass(frozen=True)
class Harness(Generic[D]):
    """A `driver` that is not yet connected, and the means to act on its device.

    `advance` lets so many seconds pass, and in stepped time gives the number of samples sent.
    `unplug` makes the device unreachable.
    """

    driver: D
    advance: Callable[[float], int | None]
    unplug: Callable[[], object]


@dataclass(frozen=True)
class ControllerHarness(Harness[Controller]):
    """An unloaded specimen is mounted, the oil is on, and 1 kN does no harm.

    `load_kn` gives what the specimen really feels. The rest is as in `Harness`.
    """

    load_kn: Callable[[], float]


@dataclass(frozen=True)
class LoadCellHarness(Harness[LoadCell]):
    """`apply` puts a wave on the cell from now on. The rest is as in `Harness`."""

    apply: Callable[[Sine], object]
    frequency_hz: float = 25.0


@dataclass(frozen=True)
class InterlockHarness(Harness[Interlock]):
    """It begins with the guard closed, and the emergency stop released.

    `oil_is_on` gives the true state of the enable output. `open_guard` and `press_emergency_stop`
    change the device's inputs. The rest is as in `Harness`.
    """

    oil_is_on: Callable[[], bool]
    open_guard: Callable[[], object]
    press_emergency_stop: Callable[[], object]


class _DeviceContract:
    def test_connects_and_names_itself(self, harness: Harness[Device]) -> None:
        assert harness.driver.connect().model, "connect() must name the model"

    def test_finds_no_error_on_a_sound_bench(self, harness: Harness[Device]) -> None:
        harness.driver.connect()
        errors = [found.text for found in harness.driver.check() if found.level == "error"]
        assert not errors, errors

    def test_can_be_closed_at_any_time_and_connected_again(self, harness: Harness[Device]) -> None:
        harness.driver.close()
        first = harness.driver.connect()
        harness.driver.close()
        harness.driver.close()
        assert harness.driver.connect() == first, "it must be the same device after reconnecting"

    def test_an_absent_device_is_a_device_error(self, harness: Harness[Device]) -> None:
        harness.unplug()
        _must_fail(harness.driver.connect, "connect() with no device")


class ControllerContract(_DeviceContract):
    def test_ramps_to_a_force(self, harness: ControllerHarness) -> None:
        _load(harness, 0.5)
        status, abilities = harness.driver.status(), harness.driver.abilities
        assert abs(harness.load_kn() - 0.5) < 0.01, f"0.5 kN came out as {harness.load_kn()}"
        assert not status.ramping and not status.cycling and not status.faults, status
        assert (status.cycles is not None) == abilities.counts_cycles, status
        assert (status.stroke_mm is not None) == abilities.reads_stroke, status
        assert (status.force_kn is not None) == abilities.reads_force, status
        assert status.force_kn is None or abs(status.force_kn - 0.5) < 0.02, status

    def test_reconnecting_and_checking_move_nothing(self, harness: ControllerHarness) -> None:
        _load(harness, 0.5)
        harness.driver.close()
        harness.driver.connect()
        harness.driver.check()
        _must_rest(harness, 0.5)

    def test_a_sine_has_its_amplitude_and_ends_at_the_mean(
        self, harness: ControllerHarness
    ) -> None:
        _load(harness, 0.5)
        for cycles in (3, 2):  # Each start counts from zero.
            harness.driver.start_sine(Sine(0.5, 0.3, 1.25, cycles))
            loads = _follow(harness, cycles / 1.25 + 0.3)
            assert abs(max(loads) - 0.8) < 0.02, f"the peak was {max(loads)}, not 0.8 kN"
            assert abs(min(loads) - 0.2) < 0.02, f"the trough was {min(loads)}, not 0.2 kN"
            assert harness.driver.status().cycles in (cycles, None), harness.driver.status()
            _must_rest(harness, 0.5)

    def test_stop_holds_the_force_and_can_be_repeated(self, harness: ControllerHarness) -> None:
        _load(harness, 0.5)
        harness.driver.start_sine(Sine(0.5, 0.3, 3.0, 1000))
        _follow(harness, 0.5)
        assert harness.driver.status().cycling is not False, "it must not deny cycling"
        for _ in range(2):
            harness.driver.stop_sine()
            _follow(harness, 0.5)
            _must_rest(harness, 0.5)

    def test_hold_position_ends_everything(self, harness: ControllerHarness) -> None:
        _load(harness, 0.5)
        harness.driver.start_sine(Sine(0.5, 0.3, 3.0, 1000))
        _follow(harness, 0.5)
        for _ in range(2):
            harness.driver.hold_position()
            _follow(harness, 0.3)
        holds = harness.driver.abilities.holds_position
        _must_rest(harness, harness.load_kn() if holds else 0.0)
        assert not harness.driver.status().force_control, "it must leave force control"

    def test_a_stop_needs_no_open_link(self, harness: ControllerHarness) -> None:
        _load(harness, 0.5)
        harness.driver.start_sine(Sine(0.5, 0.3, 3.0, 1000))
        _follow(harness, 0.5)
        harness.driver.close()
        harness.driver.stop_sine()
        harness.driver.connect()
        _follow(harness, 0.5)
        _must_rest(harness, 0.5)
        harness.driver.close()
        harness.driver.hold_position()
        harness.driver.connect()
        assert not harness.driver.status().force_control, "it must leave force control"

    def test_refuses_nonsense_before_sending_it(self, harness: ControllerHarness) -> None:
        _load(harness, 0.5)
        driver = harness.driver
        _must_fail(lambda: driver.start_sine(Sine(0.5, 0.3, 3.0, 0)), "a sine of no cycles")
        _must_fail(lambda: driver.start_sine(Sine(0.5, np.nan, 3.0, 5)), "an amplitude of NaN")
        _must_fail(lambda: driver.ramp(np.nan, 1.0), "a ramp to NaN")
        _must_fail(lambda: driver.ramp(0.2, 0.0), "a ramp that takes no time")
        _must_rest(harness, 0.5)

    def test_a_lost_link_is_no_status(self, harness: ControllerHarness) -> None:
        harness.driver.connect()
        harness.unplug()
        _must_fail(harness.driver.status, "status() with no device")


class LoadCellContract(_DeviceContract):
    def test_measures_a_range_as_well_as_it_claims(self, harness: LoadCellHarness) -> None:
        cell, frequency_hz = harness.driver, harness.frequency_hz
        cell.connect()
        harness.apply(Sine(0.6, 0.45, frequency_hz, 100_000))
        _gather(harness, 0.5)
        samples = _gather(harness, max(1.0, 4 / frequency_hz))
        wave = fit_sine(samples, frequency_hz)
        assert wave and samples.lost == 0 and not samples.overload, (wave, samples.lost)
        assert abs(wave.mean_kn / 0.6 - 1) < 0.01, f"a mean of 0.6 kN read as {wave.mean_kn}"
        sizes = {values.size for values in samples.channels.values()}
        assert sizes <= {samples.load_kn.size}, "each extra channel needs a value for each load"
        error = abs(wave.amplitude_kn / 0.45 - 1)
        assert error < cell.range_error(frequency_hz) + 0.003, f"the range is {error:.2%} off"

    def test_delivers_each_sample_once(self, harness: LoadCellHarness) -> None:
        harness.driver.connect()
        _gather(harness, 0.3)
        count, rate_hz = _gather(harness, 1.0).load_kn.size, harness.driver.rate_hz
        assert abs(count - rate_hz) <= 0.1 * rate_hz + 1, f"{count} samples came in a second"

    def test_owns_up_to_being_too_slow(self, harness: LoadCellHarness) -> None:
        harness.driver.connect()
        error = harness.driver.range_error(harness.driver.rate_hz / 2)
        assert error > 0.25, "two samples a cycle cannot give a range"

    def test_a_lost_link_is_no_reading(self, harness: LoadCellHarness) -> None:
        harness.driver.connect()
        _gather(harness, 0.2)
        harness.unplug()
        _must_fail(lambda: harness.driver.read(1000), "read(1000) with no device")


class InterlockContract(_DeviceContract):
    def test_no_oil_without_the_watchdog(self, harness: InterlockHarness) -> None:
        harness.driver.connect()
        _must_fail(harness.driver.enable, "enable() before arm()")
        assert not harness.oil_is_on(), "the oil came on"

    def test_feeding_keeps_the_oil_on_until_disabled(self, harness: InterlockHarness) -> None:
        interlock = _enable(harness)
        for _ in range(round(3 * interlock.watchdog_s / TICK_S)):
            harness.advance(TICK_S)
            interlock.feed()
        status = interlock.status()
        assert harness.oil_is_on() and status.enabled and status.watchdog == "running", status
        assert status.guard_closed and not status.emergency_stop, status
        interlock.disable()
        assert not harness.oil_is_on() and interlock.status().watchdog == "off", "it stayed on"

    def test_disabling_needs_no_open_link(self, harness: InterlockHarness) -> None:
        interlock = _enable(harness)
        interlock.close()
        interlock.disable()
        assert not harness.oil_is_on(), "the oil stayed on"

    def test_reports_the_guard_and_the_emergency_stop(self, harness: InterlockHarness) -> None:
        interlock = _enable(harness)
        harness.open_guard()
        harness.advance(TICK_S)
        status = interlock.status()
        assert not status.guard_closed and not status.emergency_stop, f"guard open: {status}"
        interlock.feed()
        harness.press_emergency_stop()
        harness.advance(TICK_S)
        assert interlock.status().emergency_stop, "the emergency stop went unseen"

    def test_only_feeding_feeds_and_expiry_latches(self, harness: InterlockHarness) -> None:
        interlock = _enable(harness)
        for _ in range(round(interlock.watchdog_s / TICK_S) + 3):
            harness.advance(TICK_S)
            interlock.status()
        assert not harness.oil_is_on(), "status() fed the watchdog"
        interlock.close()
        interlock.connect()
        interlock.feed()
        _must_fail(interlock.enable, "enable() after expiry")
        interlock.disable()
        assert interlock.status().watchdog == "expired", "the expiry was forgotten"
        interlock.arm()
        assert not harness.oil_is_on(), "arm() let the oil on"
        interlock.enable()
        assert harness.oil_is_on(), "arm() did not clear the expiry"

    def test_a_lost_link_is_no_status(self, harness: InterlockHarness) -> None:
        harness.driver.connect()
        harness.unplug()
        _must_fail(harness.driver.status, "status() with no device")


def _must_fail(call: Callable[[], object], what: str) -> None:
    try:
        call()
    except DeviceError:
        return
    raise AssertionError(f"{what} must raise DeviceError")


def _follow(harness: ControllerHarness, duration_s: float) -> list[float]:
    loads = []
    for _ in range(round(duration_s / TICK_S)):
        harness.advance(TICK_S)
        harness.driver.status()
        loads.append(harness.load_kn())
    return loads


def _load(harness: ControllerHarness, force_kn: float) -> None:
    harness.driver.connect()
    harness.driver.enter_force_control()
    _follow(harness, 0.2)
    harness.driver.ramp(force_kn, 0.5)
    _follow(harness, 0.2)
    assert harness.driver.status().ramping, "status() must show a ramp"
    _follow(harness, 0.6)


def _must_rest(harness: ControllerHarness, force_kn: float) -> None:
    loads = _follow(harness, 0.5)
    assert np.allclose(loads, force_kn, atol=0.02), f"expected a steady {force_kn} kN: {loads}"
    assert not harness.driver.status().cycling, "status() says that it is still cycling"


def _gather(harness: LoadCellHarness, duration_s: float) -> Samples:
    blocks = [
        harness.driver.read(harness.advance(TICK_S)) for _ in range(round(duration_s / TICK_S))
    ]
    return join(blocks)


def _enable(harness: InterlockHarness) -> Interlock:
    harness.driver.connect()
    harness.driver.arm()
    harness.driver.enable()
    return harness.driver
