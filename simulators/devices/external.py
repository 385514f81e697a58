"""A machine that its own software drives, and what its operator can do at the console.

Nobody can talk to it. It heeds one contact, and shows its load and stroke as volts.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

from simulators.client import SimulatorRefusal
from simulators.devices.roles import Controller, Table
from simulators.machine import CAPACITY_KN, INTERLOCK, Machine
from simulators.options import BenchOptions, require_number, require_whole
from simulators.wave import ROUNDING, Response, Wave, whole

RAMP_S = 1.0
RETUNINGS = 400
"""In one period of a drift, so that no step in the frequency reaches 0.2 % of it."""

Activity = Literal["off", "holding", "starting", "cycling", "pausing", "unloading"]


@dataclass(frozen=True)
class Program:
    """What the operator has typed in."""

    peak_kn: float
    trough_kn: float
    frequency_hz: float
    cycles: float
    fade_cycles: int

    @property
    def mean_kn(self) -> float:
        return (self.peak_kn + self.trough_kn) / 2


@dataclass(frozen=True)
class Slip:
    """By what shares an operator's entries are wrong."""

    load: float
    frequency: float

    def spoil(self, program: Program) -> Program:
        return replace(
            program,
            peak_kn=program.peak_kn * (1 + self.load),
            trough_kn=program.trough_kn * (1 + self.load),
            frequency_hz=program.frequency_hz * (1 + self.frequency),
        )


@dataclass(frozen=True)
class Wander:
    """The frequency swings slowly by this share of itself, downwards first."""

    since_s: float
    share: float
    period_s: float

    def factor(self, now_s: float) -> float:
        return 1 - self.share * math.sin(math.tau * (now_s - self.since_s) / self.period_s)


class External(Controller):
    """Its sine is changed only as it rises through the mean, so the load never jumps."""

    def __init__(self, machine: Machine, options: BenchOptions) -> None:
        super().__init__(machine, options)
        # Nobody sees the command, so a lag behind it would only blur the joins between sines.
        machine.response = Response(machine.demand, lag_s=0.0)
        self.contact_is_wired = True
        self.stop_holds_load = False
        self._activity: Activity = "off"
        self._program: Program | None = None
        self._slip: Slip | None = None
        self._wander: Wander | None = None
        self._counted = 0.0
        """Cycles of this specimen before the sine in hand."""
        self._faded_from = 0.0
        self._retune_s = math.inf

    def serve(self, buffer: bytearray) -> bytes | None:
        return None

    def settings(self, port: int) -> Table:
        return {"driver": "external"}

    @property
    def running(self) -> bool:
        return self._activity in ("starting", "cycling", "pausing")

    def console(self) -> dict[str, Any]:
        """What its own screen shows."""
        program = self._program
        return {
            "activity": self._activity,
            "cycles": whole(self._count()),
            "peak_kn": program and program.peak_kn,
            "trough_kn": program and program.trough_kn,
            "frequency_hz": program and self._frequency_hz(program),
            "interlocked": self._interlocked,
        }

    # The operator.

    def start_wave(
        self,
        peak_kn: float,
        trough_kn: float,
        frequency_hz: float,
        cycles: int | None,
        fade_cycles: int,
    ) -> None:
        require_number("peak_kn", peak_kn, -CAPACITY_KN, CAPACITY_KN)
        require_number("trough_kn", trough_kn, -CAPACITY_KN, peak_kn - 0.001)
        require_number("frequency_hz", frequency_hz, 0.1, 200)
        require_whole("cycles", 1 if cycles is None else cycles, 1, 10**10)
        require_whole("fade_cycles", fade_cycles, 0, 1000)
        self._require_ready()
        program = Program(peak_kn, trough_kn, frequency_hz, cycles or math.inf, fade_cycles)
        self._program, self._slip = self._slip.spoil(program) if self._slip else program, None
        self._ramp(self._program.mean_kn, "starting")

    def restart(self) -> None:
        if self._program is None:
            raise SimulatorRefusal("no wave has been set for this specimen")
        if self._activity not in ("starting", "cycling"):
            self._require_ready()
            self._ramp(self._program.mean_kn, "starting")

    def pause(self) -> None:
        machine = self.machine
        if self._activity == "cycling":
            self._activity, self._retune_s = "pausing", math.inf
            machine.follow(machine.demand.ending_at(machine.now_s, 0.0))
        elif self._activity == "starting":
            self._activity = "holding"

    def hold(self, load_kn: float) -> None:
        require_number("load_kn", load_kn, -CAPACITY_KN, CAPACITY_KN)
        self._require_ready()
        self._ramp(load_kn, "holding")

    def unload(self) -> None:
        if self._activity not in ("off", "unloading"):
            self._ramp(0.0, "unloading")

    def new_specimen(self) -> None:
        self._program, self._counted = None, 0.0

    # What goes wrong.

    def set_contact(self, closed: bool) -> None:
        if self.contact_closed and not closed:
            self.machine.note_stop()
        self.contact_closed = closed
        self.observe()

    def mistype(self, slip: Slip | None) -> None:
        """Spoil the wave that is running, or else the next one that is set."""
        if slip and self._program and self.running:
            self._program = slip.spoil(self._program)
            self._ramp(self._program.mean_kn, "starting")
        else:
            self._slip = slip

    def let_wander(self, wander: Wander | None) -> None:
        self._wander = wander
        if self._activity == "cycling":
            self._retune_s = self.machine.demand.ending_at(self.machine.now_s, 0.0).end_s

    def reset_counter(self) -> None:
        lost = whole(self._count())
        self._counted, self._faded_from = self._counted - lost, self._faded_from - lost
        self.let_wander(self._wander)

    # Time.

    def observe(self) -> None:
        machine = self.machine
        if self._interlocked and not self.stop_holds_load:
            machine.cut_oil(INTERLOCK)
        if self._activity != "off" and not machine.pressure:
            self._stop("off")
        elif self._interlocked and self.running:
            self._stop("holding")
        elif not machine.demand.running(machine.now_s):
            self._go_on()
        elif machine.now_s >= self._retune_s - ROUNDING:
            self._cycle()

    def next_change_s(self) -> float:
        return self._retune_s

    def next_abrupt_s(self) -> float:
        """A watcher must see every ramp, every cycle of a fade, and the end."""
        machine, program = self.machine, self._program
        if self._activity == "cycling" and program and self._gain(program) == 1:
            return machine.demand.end_s
        return machine.now_s if machine.demand.running(machine.now_s) else math.inf

    @property
    def _interlocked(self) -> bool:
        return self.options.interlock and self.contact_is_wired and not self.contact_closed

    def _require_ready(self) -> None:
        machine = self.machine
        if self._interlocked:
            raise SimulatorRefusal("the machine will not start: the rig's contact is open")
        if cuts := sorted(machine.oil_cuts - {INTERLOCK}):
            raise SimulatorRefusal(f"the machine will not start: its oil is cut by the {cuts[0]}")
        if not machine.clamped:
            raise SimulatorRefusal("the operator will not start: no specimen is clamped")

    def _ramp(self, load_kn: float, activity: Activity) -> None:
        machine = self.machine
        self._stop(activity)
        if not machine.force_control:
            machine.cut_oil(INTERLOCK, False)
            machine.enter_force_control()
        machine.ramp(load_kn, RAMP_S)

    def _stop(self, activity: Activity) -> None:
        """Hold the command wherever it is."""
        machine = self.machine
        self._counted, self._activity, self._retune_s = self._count(), activity, math.inf
        machine.follow(Wave.steady(machine.now_s, machine.demand_kn))
        if activity == "off":
            machine.hold_position()

    def _go_on(self) -> None:
        """The ramp or the sine in hand has ended."""
        if self._activity == "starting":
            self.machine.starts += 1
            self._counted = self._faded_from = whole(self._counted)
            self._activity = "cycling"
            self._cycle()
        elif self._activity in ("cycling", "pausing"):
            self._stop("holding")
        elif self._activity == "unloading":
            self._stop("off")

    def _cycle(self) -> None:
        """Go on from the mean with the amplitude and the frequency that are now due."""
        machine, program = self.machine, self._program
        assert program is not None
        self._counted = round(self._count())
        machine.follow(Wave.steady(machine.now_s, program.mean_kn))
        if self._counted >= program.cycles:
            self._stop("holding")
            return
        now_s, frequency_hz, gain = machine.now_s, self._frequency_hz(program), self._gain(program)
        end_s = now_s + (program.cycles - self._counted) / frequency_hz
        amplitude_kn = gain * (program.peak_kn - program.mean_kn)
        machine.follow(Wave(now_s, end_s, program.mean_kn, 0.0, amplitude_kn, frequency_hz))
        if gain < 1:
            self._retune_s = now_s + 1 / frequency_hz
        elif self._wander:
            cycles = max(1, int(frequency_hz * self._wander.period_s / RETUNINGS))
            self._retune_s = now_s + cycles / frequency_hz
        else:
            self._retune_s = math.inf

    def _count(self) -> float:
        return self._counted + self.machine.demand.cycles(self.machine.now_s)

    def _gain(self, program: Program) -> float:
        """Of the sine in hand."""
        return min(1.0, (self._counted - self._faded_from + 1) / (program.fade_cycles + 1))

    def _frequency_hz(self, program: Program) -> float:
        factor = self._wander.factor(self.machine.now_s) if self._wander else 1.0
        return program.frequency_hz * factor
