"""An Instron controller that speaks the C and Q commands over GPIB.

Loads and positions travel as shares of a channel's full scale, and counts as quarter cycles.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Literal

from drivers.limits import require_ramp, require_sine
from drivers.links.link import Tap
from drivers.links.pace import Pace
from drivers.links.visa import VisaLink
from drivers.protocols import Abilities, ControllerStatus, Extremes, Finding, Identity, Now, Sine
from drivers.settings import Command, Positive, Timeout, VisaSettings

POSITION, LOAD, STRAIN = 1, 2, 3
TRANSDUCER_TYPES = {POSITION: 3, LOAD: 2}
STOPPED, RUNNING, HOLDING, FINISHING = range(4)
MOVING_WAVEFORMS = (RUNNING, FINISHING, 6, 7, 8, 9)
"""The last four are slaved, slave locked, sweeping and dwelling."""
LAST_WAVEFORM_STATE, LAST_RAMP_STATE = 9, 6
ACTUATOR_OFF = 1 << 3
MAX_CYCLES = (2**31 - 1) // 4
READ_BACK = 1e-4
"""How far a share of full scale may differ when read back."""

# The facility whose driver this follows asks 18 questions at most every 0.2 s, and leaves a second
# on each side of a start. It warns that haste can trip the hydraulics.
POLL_S = 0.2
MESSAGES_HZ = 60.0
MESSAGES_AT_ONCE = 12
AROUND_START_S = 1.0
NAP_S = 0.01

FAULTS = {
    1: "a travel limit has tripped",
    2: "the amplifier is hot",
    3: "the emergency stop is pressed",
    4: "the status is invalid",
    5: "the status is invalid",
    6: "the emergency stop is pressed",
    7: "the oil is hot",
    8: "the oil is low",
    9: "the motor is hot",
    10: "the oil pressure is high",
    11: "the oil pressure is low",
    12: "the oil line is blocked",
    13: "the oil is low",
    14: "the manifold pressure is low",
}


class InstronSettings(VisaSettings):
    read_termination: Literal["\n", "\r\n", "\r"] = "\r\n"
    write_termination: Literal["\n", "\r\n", "\r", ""] = "\r\n"
    timeout_s: Timeout = 3.0
    """A healthy controller can stall for 2.5 s."""
    amplitude_is: Literal["centre-to-peak", "peak-to-peak"] = "centre-to-peak"
    kn_per_unit: Positive = 0.001
    mm_per_unit: Positive = 1000.0
    """The full scales are taken to be in newtons and metres."""
    force_peak_queries: tuple[Command, Command] | None = None
    stroke_peak_queries: tuple[Command, Command] | None = None
    """They ask for the lowest and the highest share of full scale since they were last asked."""
    paced: bool = True
    """False only for a simulator in stepped time."""


class _Overtaken(Exception):
    """A stop has come, so the rest of a command is not sent."""


@contextmanager
def _unless_overtaken() -> Iterator[None]:
    with suppress(_Overtaken):
        yield


class Instron:
    Settings = InstronSettings
    abilities = Abilities(
        counts_cycles=True, reads_force=True, reads_stroke=True, holds_position=True, poll_s=POLL_S
    )

    def __init__(self, settings: InstronSettings, now: Now, tap: Tap) -> None:
        self._settings = settings
        self._pace = Pace(MESSAGES_HZ, MESSAGES_AT_ONCE)
        self._link = VisaLink(
            "controller (Instron)", settings, tap, self._pace if settings.paced else None
        )
        self._rests_until_s = -math.inf
        self._stop_is_due = False
        self._peaks_are_fresh = False
        self._full_scale_kn = self._full_scale_mm = 0.0
        self._target_quarters: int | None = None
        self._count_is_old = False

    def connect(self) -> Identity:
        self._link.open()
        # It has no identity query, so its transducers stand in. This also shows that each answer
        # belongs to its own question.
        for channel, expected in TRANSDUCER_TYPES.items():
            answer = self._link.numbers(f"Q307,{channel}")
            if len(answer) != 2:
                raise self._link.distrust(f"answered Q307,{channel} with {answer}")
            if answer[1] != expected:
                raise self._link.refusal(
                    f"has a transducer of type {answer[1]:g} on channel {channel}. "
                    "Channel 1 must be position, and channel 2 load."
                )
        self._full_scale_kn = self._link.number(f"Q308,{LOAD}") * self._settings.kn_per_unit
        self._full_scale_mm = self._link.number(f"Q308,{POSITION}") * self._settings.mm_per_unit
        if not (0.1 <= self._full_scale_kn <= 10_000 and 1 <= self._full_scale_mm <= 2000):
            raise self._link.refusal(
                f"would have full scales of {self._full_scale_kn:g} kN and "
                f"{self._full_scale_mm:g} mm. Check `kn_per_unit` and `mm_per_unit`."
            )
        return Identity(f"Instron, {self._full_scale_kn:g} kN")

    def check(self) -> list[Finding]:
        status = self.status()
        findings = [
            Finding("ok", f"full scale is {self._full_scale_kn:g} kN, {self._full_scale_mm:g} mm"),
            Finding("ok", f"reads {status.force_kn:.3f} kN at {status.stroke_mm:.3f} mm"),
            *(Finding("error", f"reports a fault: {fault}") for fault in status.faults),
        ]
        if self._integer("Q22") & ACTUATOR_OFF:
            findings.append(Finding("ok", "the actuator is off"))
        return findings

    def close(self) -> None:
        self._link.close()

    def status(self) -> ControllerStatus:
        code = self._integer("Q22") >> 9 & 0x0F
        waveform = self._waveform()
        quarters = 0 if self._count_is_old and waveform != RUNNING else self._integer("Q210")
        if waveform == RUNNING and self._target_quarters and quarters >= self._target_quarters:
            # The counter trips only on equality, and what a trip does is not certain.
            self.stop_sine()
        status = ControllerStatus(
            cycling=waveform in MOVING_WAVEFORMS,
            ramping=self._ramp_state() not in (STOPPED, HOLDING),
            force_control=self._control_channel() == LOAD,
            cycles=quarters // 4,
            force_kn=self._feedback(LOAD) * self._full_scale_kn,
            stroke_mm=self._feedback(POSITION) * self._full_scale_mm,
            faults=(FAULTS[code],) if code in FAULTS else (),
        )
        # Asking clears the peaks, so they come last, when least can still go wrong. If something
        # does, or nobody has asked before, the next answers span an unknown time and are dropped.
        is_fresh, self._peaks_are_fresh = self._peaks_are_fresh, False
        extremes_mm = self._peaks(self._settings.stroke_peak_queries, self._full_scale_mm)
        extremes_kn = self._peaks(self._settings.force_peak_queries, self._full_scale_kn)
        self._peaks_are_fresh = True
        if not is_fresh:
            return status
        return replace(status, extremes_kn=extremes_kn, extremes_mm=extremes_mm)

    @_unless_overtaken()
    def enter_force_control(self) -> None:
        self._send(f"C300,{LOAD}")

    @_unless_overtaken()
    def ramp(self, force_kn: float, duration_s: float) -> None:
        require_ramp(self._link, force_kn, duration_s, self._full_scale_kn)
        self._require_force_control()
        if self._waveform() == HOLDING:
            self._send("C200,0")
        target = force_kn / self._full_scale_kn
        self._send(f"C2,{LOAD},3", f"C4,{LOAD},{target:.7f}", f"C86,{LOAD},{duration_s:.4f}")
        self._link.confirm(f"Q2,{LOAD}", 3, 0)
        self._link.confirm(f"Q4,{LOAD}", target, READ_BACK)
        self._link.confirm(f"Q86,{LOAD}", duration_s, 0.01 + duration_s / 100)
        self._send("C1,1")

    @_unless_overtaken()
    def start_sine(self, sine: Sine) -> None:
        require_sine(self._link, sine, self._full_scale_kn, MAX_CYCLES)
        self._require_force_control()
        if self._waveform() in MOVING_WAVEFORMS:
            raise self._link.refusal("was not started: it is still cycling")
        if self._ramp_state() != STOPPED:
            # Its sine has no mean of its own, and would swing about wherever the ramp had got to.
            raise self._link.refusal("was not started: its ramp has not ended")
        amplitude = sine.amplitude_kn / self._full_scale_kn
        if self._settings.amplitude_is == "peak-to-peak":
            amplitude *= 2
        quarters = 4 * sine.cycles
        self._count_is_old = True  # Until arming has zeroed it.
        self._send(
            f"C201,{LOAD},0",
            f"C202,{LOAD},{sine.frequency_hz:.6f}",
            f"C203,{LOAD},{amplitude:.7f}",
            f"C209,{quarters}",
        )
        self._link.confirm(f"Q201,{LOAD}", 0, 0)
        self._link.confirm(f"Q202,{LOAD}", sine.frequency_hz, sine.frequency_hz / 1000)
        self._link.confirm(f"Q203,{LOAD}", amplitude, READ_BACK)
        self._link.confirm("Q209", quarters, 0)
        self._send(*(f"C2,{channel},0" for channel in (POSITION, LOAD, STRAIN)))
        self._send("C200,0", "C212,0", "C213,3", "C214,0", "C212,2")
        self._link.confirm("Q212", 2, 0)
        self._count_is_old, self._target_quarters = False, quarters
        self._rest()
        self._send("C200,1")
        self._rest()

    def make_way(self) -> None:
        self._stop_is_due = True

    def stop_sine(self) -> None:
        self._stop("C200,4")

    def hold_position(self) -> None:
        self._stop("C200,0", "C1,0", f"C300,{POSITION}")

    def _rest(self) -> None:
        """The next command waits, unless it is a stop."""
        if self._settings.paced:
            self._rests_until_s = time.monotonic() + AROUND_START_S

    def _send(self, *commands: str) -> None:
        while time.monotonic() < self._rests_until_s and not self._stop_is_due:
            time.sleep(NAP_S)
        for command in commands:
            if self._stop_is_due:
                raise _Overtaken
            self._write(command)

    def _stop(self, *commands: str) -> None:
        self._stop_is_due = False
        self._link.ensure_open()
        with self._pace.hurry():
            for command in commands:
                self._write(command)

    def _write(self, command: str) -> None:
        """A write without computer control, or with the watchdog on, trips the hydraulics."""
        self._link.write("P909,1", "C904,0", command, "P909,0")

    def _require_force_control(self) -> None:
        # A ramp or waveform runs on whichever channel is in control.
        if self._control_channel() != LOAD:
            raise self._link.refusal("is not in force control. Check its front panel for a trip.")

    def _control_channel(self) -> int:
        return self._integer("Q300", highest=STRAIN)

    def _waveform(self) -> int:
        return self._integer("Q200", highest=LAST_WAVEFORM_STATE)

    def _ramp_state(self) -> int:
        return self._integer("Q1", highest=LAST_RAMP_STATE)

    def _feedback(self, channel: int) -> float:
        return self._share(f"Q134,{channel},0")

    def _peaks(self, questions: tuple[str, str] | None, full_scale: float) -> Extremes | None:
        if questions is None:
            return None
        low, high = sorted(self._share(question) * full_scale for question in questions)
        return low, high

    def _share(self, question: str) -> float:
        share = self._link.number(question)
        if abs(share) > 2:
            raise self._link.distrust(f"answered {question} with {share:g} times full scale")
        return share

    def _integer(self, question: str, highest: int = 2**32) -> int:
        value = self._link.number(question)
        if not (value.is_integer() and 0 <= value <= highest):
            raise self._link.distrust(f"answered {question} with {value:g}")
        return int(value)
