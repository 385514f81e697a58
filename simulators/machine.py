"""The load frame: servo loop, oil, ram and grips. Every controller drives this one model."""

import math
import time
from dataclasses import replace

import numpy as np

from simulators.client import SimulatorRefusal
from simulators.specimen import Specimen
from simulators.wave import ROUNDING, Floats, Response, Wave

CAPACITY_KN = 25.0
TRAVEL_MM = 50.0
RUNAWAY_MM_S = 50.0
BLEED_S = 0.05
"""The time constant with which load leaks away once the oil is cut."""
UNLOADED_KN = 0.05

# Why the oil is off.
INTERLOCK = "interlock"
CONTROLLER = "controller"
PUMP = "pump"
EMERGENCY_STOP = "emergency stop"
TRAVEL_LIMIT = "travel limit"


class Machine:
    """Time moves only in `run_to`, and the caller stops at every `next_change_s`."""

    def __init__(self, amplitude_error: float = 0.0) -> None:
        self.now_s = 0.0
        self.demand = Wave.steady(0.0, 0.0)
        self.response = Response(self.demand)
        self.force_control = False
        self.oil_cuts: set[str] = set()
        self.guard_closed = True
        self.amplitude_error = amplitude_error
        self.specimen: Specimen | None = None
        self.specimen_id: str | None = None
        self.clamped = False
        self.slip_mm = 0.0
        self.runaway_mm = 0.0
        self.starts = 0
        self.max_load_kn = 0.0
        self.min_load_kn = 0.0
        # On the wall clock, so that another process can time its own reaction.
        self.stop_at: float | None = None
        self.oil_cut_at: float | None = None
        self.fault_at: float | None = None
        self.reacted_at: float | None = None
        self._held_kn = 0.0
        self._shock_kn: float | None = None
        self._extremes_kn = (0.0, 0.0)

    @property
    def pressure(self) -> bool:
        return not self.oil_cuts

    @property
    def load_kn(self) -> float:
        return self.response.at(self.now_s)

    @property
    def demand_kn(self) -> float:
        return self.demand.at(self.now_s)

    @property
    def cycling(self) -> bool:
        """Whether the specimen feels a sine, whatever the controller believes."""
        return self.response.wave.cycling(self.now_s)

    @property
    def stroke_mm(self) -> float:
        return self.stroke_at_mm(self.load_kn)

    def stroke_at_mm(self, load_kn: float) -> float:
        stretch_mm = self.specimen.stretch_mm(load_kn) if self.specimen else 0.0
        return min(self.slip_mm + stretch_mm + self.runaway_mm, TRAVEL_MM)

    def sample_stroke_mm(self, times_s: Floats, load_kn: Floats) -> Floats:
        """At these times, which lie before the next change, and under these loads."""
        rest_mm = self.stroke_at_mm(0.0)
        mm_per_kn = self.specimen.spring().mm_per_kn if self.specimen else 0.0
        running_mm = RUNAWAY_MM_S * (times_s - self.now_s) * self._running_away
        return np.minimum(rest_mm + mm_per_kn * load_kn + running_mm, TRAVEL_MM)

    # What a controller can do.

    def take_extremes_kn(self) -> tuple[float, float]:
        """The lowest and the highest load since the last time."""
        extremes_kn, self._extremes_kn = self._extremes_kn, (self.load_kn, self.load_kn)
        return extremes_kn

    def enter_force_control(self) -> None:
        self.force_control = True
        self.follow(Wave.steady(self.now_s, self.load_kn))

    def hold_position(self) -> None:
        if self.force_control:
            self._held_kn = self.load_kn if self.pressure else 0.0
        self.force_control = False
        self.hold_demand()

    def hold_demand(self) -> None:
        self.follow(replace(self.demand, end_s=min(self.demand.end_s, self.now_s)))

    def ramp(self, force_kn: float, duration_s: float) -> None:
        if duration_s <= 0:
            self.follow(Wave.steady(self.now_s, force_kn))
        else:
            slope_kn_s = (force_kn - self.demand_kn) / duration_s
            self.follow(Wave(self.now_s, self.now_s + duration_s, self.demand_kn, slope_kn_s))

    def start_sine(
        self, mean_kn: float, amplitude_kn: float, frequency_hz: float, cycles: float, phase: float
    ) -> Wave:
        self.starts += 1
        end_s = self.now_s + cycles / frequency_hz
        self.follow(Wave(self.now_s, end_s, mean_kn, 0.0, amplitude_kn, frequency_hz, phase))
        return self.demand

    def follow(self, demand: Wave) -> None:
        self.demand = demand
        self._respond()

    def note_stop(self) -> None:
        self.stop_at = time.time()
        self._note_reaction(self.stop_at)

    def _note_reaction(self, at: float) -> None:
        if self.fault_at is not None and self.reacted_at is None:
            self.reacted_at = at

    def cut_oil(self, reason: str, cut: bool = True) -> None:
        if cut == (reason in self.oil_cuts):
            return
        self.oil_cuts ^= {reason}
        if cut:
            self._held_kn = 0.0
            self.oil_cut_at = time.time()
            if reason == INTERLOCK:
                self._note_reaction(self.oil_cut_at)
        self._respond()

    # What happens to the specimen.

    def clamp(self, clamped: bool) -> None:
        """Close or open the second grip, with the ram back where it starts."""
        self.clamped = clamped
        self.slip_mm = self.runaway_mm = self._held_kn = 0.0
        self.cut_oil(TRAVEL_LIMIT, False)
        self._respond()

    def require_safe(self) -> None:
        for unsafe, why in (
            (self.force_control and self.demand.cycling(self.now_s), "the waveform is running"),
            (self.force_control and self.pressure, "it is in force control with the oil on"),
            (abs(self.load_kn) > UNLOADED_KN, f"the specimen carries {self.load_kn:.2f} kN"),
        ):
            if unsafe:
                raise SimulatorRefusal(f"the grips stay shut while the machine is unsafe: {why}")

    def part(self) -> None:
        if self.specimen is not None:
            self.specimen.parted = True
            self._respond()

    def shock(self, load_kn: float | None) -> None:
        """Force this load on the specimen, whatever the servo does. None lets go."""
        self._shock_kn = load_kn
        self._respond()

    def drop_out(self, recovery_s: float) -> None:
        """The command is lost for an instant, so the load falls to nothing and comes back."""
        if self.force_control and self.pressure:
            gap_kn = -self.response.wave.at(self.now_s)
            self.response = replace(
                self.response, since_s=self.now_s, gap_kn=gap_kn, decay_s=recovery_s
            )
            self._feel(0.0)

    def set_amplitude_error(self, share: float) -> None:
        self.amplitude_error = share
        self._respond()

    # Time.

    def next_change_s(self) -> float:
        """When the wave in hand ends, or something abrupt happens."""
        end_s = self.demand.end_s if self.demand.end_s > self.now_s else math.inf
        return min(end_s, self.next_abrupt_s())

    def next_abrupt_s(self) -> float:
        """When the specimen parts, or the ram hits its stop."""
        if self._running_away:
            return self.now_s + (TRAVEL_MM - self.runaway_mm) / RUNAWAY_MM_S
        if self.specimen is None or not self.cycling:
            return math.inf
        per_cycle = self.specimen.wear_per_cycle(*self._loading())
        wear_left = self.specimen.parting_wear - self.specimen.wear
        return self.time_after(wear_left / per_cycle) if per_cycle else math.inf

    def time_after(self, cycles: float) -> float:
        """When the specimen will have felt so many more cycles of the sine in hand."""
        wave = self.response.wave
        if not self.cycling:
            return math.inf
        time_s = self.now_s + max(cycles, 0.0) / wave.frequency_hz
        return time_s if time_s <= wave.end_s + ROUNDING else math.inf

    def run_to(self, time_s: float) -> bool:
        """Returns whether something abrupt happened at the end."""
        abrupt = time_s >= self.next_abrupt_s() - ROUNDING
        if self.specimen is not None:
            self._load_specimen(self.specimen, time_s)
        if self._running_away:
            self.runaway_mm += RUNAWAY_MM_S * (time_s - self.now_s)
        self.now_s = time_s
        if abrupt and self._running_away:
            self.cut_oil(TRAVEL_LIMIT)
        elif abrupt:
            self.part()
        return abrupt

    def _load_specimen(self, specimen: Specimen, time_s: float) -> None:
        self._feel(self.response.at(time_s))
        if not self.cycling:
            return
        wave = self.response.wave
        cycles = wave.cycles(time_s) - wave.cycles(self.now_s)
        sine_cycles = wave.frequency_hz * (wave.end_s - wave.start_s)
        specimen.carry(cycles, *self._loading(), sine_cycles)
        self._feel(*self.response.turning_points_kn(self.now_s, time_s))

    def _loading(self) -> tuple[float, float, float]:
        """The range that the specimen carries, the range that was asked for, and the peak."""
        wave = self.response.wave
        peak_kn = wave.level_kn + wave.amplitude_kn
        return 2 * wave.amplitude_kn, 2 * self.demand.amplitude_kn, peak_kn

    def _feel(self, *loads_kn: float) -> None:
        loads_kn += self._extremes_kn
        self._extremes_kn = (min(loads_kn), max(loads_kn))
        self.max_load_kn = max(self.max_load_kn, *loads_kn)
        self.min_load_kn = min(self.min_load_kn, *loads_kn)

    @property
    def _load_path(self) -> bool:
        return self.clamped and self.specimen is not None and not self.specimen.parted

    @property
    def _running_away(self) -> bool:
        """With nothing to pull on, the force error never closes and the valve stays open."""
        return self.force_control and self.pressure and not self._load_path

    def _respond(self) -> None:
        now_s, response = self.now_s, self.response
        if not self._load_path:
            self.response = response.then(Wave.steady(now_s, 0.0), now_s)
        elif self._shock_kn is not None:
            self.response = response.then(Wave.steady(now_s, self._shock_kn), now_s)
        elif not self.pressure:
            self.response = response.then(Wave.steady(now_s, 0.0), now_s, BLEED_S)
        elif not self.force_control:
            self.response = response.then(Wave.steady(now_s, self._held_kn), now_s)
        else:
            amplitude_kn = self.demand.amplitude_kn * (1 + self.amplitude_error)
            self.response = response.then(replace(self.demand, amplitude_kn=amplitude_kn), now_s)
