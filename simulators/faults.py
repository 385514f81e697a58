"""Everything that can be made to go wrong, and the schedule of when it starts and ends."""

import math
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

from simulators.client import SimulatorRefusal
from simulators.devices.external import Slip, Wander
from simulators.devices.t7 import T7
from simulators.machine import CAPACITY_KN, EMERGENCY_STOP, PUMP, TRAVEL_MM, Machine
from simulators.options import BenchOptions, require_number
from simulators.sensor import ROOM_C, Drift
from simulators.wave import ROUNDING
from simulators.wire.link import Trouble

if TYPE_CHECKING:
    from simulators.bench import Bench

Undo = Callable[[], None]
FOREVER_S = 1e9


@dataclass(frozen=True)
class Fault:
    summary: str
    strike: Callable[..., Undo | None]
    """Given the bench and the details. Returns what ends the fault, if anything can."""
    duration_s: float = math.inf
    details: tuple[str, ...] = ()
    ends_abruptly: bool = False
    """Whether stepped time must not skip over its end."""

    def __str__(self) -> str:
        return f"{self.summary} ({', '.join(self.details)})" if self.details else self.summary


DETAIL_LIMITS = {
    "delay_s": (0, 3600),
    "percent": (-90, 100),
    "offset_kn": (-CAPACITY_KN, CAPACITY_KN),
    "over_s": (0, FOREVER_S),
    "load_kn": (-2 * CAPACITY_KN, 2 * CAPACITY_KN),
    "mm": (0, TRAVEL_MM),
    "volts": (-10, 10),
    "celsius": (-200, 1000),
    "frequency_percent": (-90, 100),
    "swing_percent": (0, 30),
    "period_s": (1, FOREVER_S),
}


def _trouble(role: str, trouble: Trouble, bench: "Bench", delay_s: float = 3.0) -> Undo:
    names = {role, bench.source.link} if role == "load_cell" else {role}
    links = [bench.links[name] for name in sorted(names)]
    for link in links:
        link.start_trouble(trouble, delay_s)

    def undo() -> None:
        for link in links:
            link.end_trouble(trouble)

    return undo


def _drift(
    bench: "Bench", percent: float = 3.0, offset_kn: float = 0.0, over_s: float = 60.0
) -> Undo:
    bench.sensor.drift = Drift(bench.machine.now_s, over_s, percent / 100, offset_kn)
    return partial(setattr, bench.sensor, "drift", None)


def _amplitude_error(bench: "Bench", percent: float = -3.0) -> Undo:
    bench.machine.set_amplitude_error(percent / 100)
    return partial(bench.machine.set_amplitude_error, bench.options.amplitude_error_percent / 100)


def _shock(peaks: float, bench: "Bench", load_kn: float | None = None) -> Undo:
    specimen = bench.machine.specimen
    peak_kn = (
        specimen and specimen.peak_kn
    ) or bench.options.welds * bench.options.strength_kn / 0.9
    bench.machine.shock(peaks * peak_kn if load_kn is None else load_kn)
    return partial(bench.machine.shock, None)


def _slip(bench: "Bench", mm: float = 3.0) -> None:
    bench.machine.slip_mm += mm


def _cut_oil(reason: str, bench: "Bench") -> Undo:
    bench.machine.cut_oil(reason)
    return partial(bench.machine.cut_oil, reason, False)


def _open_guard(bench: "Bench") -> Undo:
    bench.machine.guard_closed = False
    return partial(setattr, bench.machine, "guard_closed", True)


def _heat(bench: "Bench", celsius: float = 120.0) -> Undo:
    bench.sensor.temperature_c = celsius
    return partial(setattr, bench.sensor, "temperature_c", ROOM_C)


def _pull_cable(signal: str, bench: "Bench", volts: float = 0.0) -> Undo:
    assert isinstance(bench.source, T7), "these faults are offered only with a T7"
    loose_v = bench.source.loose_v
    loose_v[signal] = volts
    return partial(loose_v.__delitem__, signal)


def _mistype(bench: "Bench", percent: float = 20.0, frequency_percent: float = 0.0) -> Undo:
    bench.external.mistype(Slip(percent / 100, frequency_percent / 100))
    return partial(bench.external.mistype, None)


def _pause(bench: "Bench") -> Undo:
    machine, was_running = bench.external, bench.external.running
    machine.pause()

    def undo() -> None:
        # The rig may have opened its contact meanwhile, or had the specimen unloaded.
        if was_running and machine.console()["activity"] in ("pausing", "holding"):
            with suppress(SimulatorRefusal):
                machine.restart()

    return undo


def _rewire(setting: str, value: bool, bench: "Bench") -> Undo:
    def set_to(new: bool) -> None:
        setattr(bench.external, setting, new)
        bench.external.observe()

    set_to(value)
    return partial(set_to, not value)


def _wander(bench: "Bench", swing_percent: float = 10.0, period_s: float = 600.0) -> Undo:
    bench.external.let_wander(Wander(bench.machine.now_s, swing_percent / 100, period_s))
    return partial(bench.external.let_wander, None)


def _spoil_camera(name: str, bench: "Bench", camera: str | None = None) -> Undo:
    assert bench.cameras is not None, "camera faults are offered only with cameras"
    bench.cameras.fault(name, camera)
    return partial(bench.cameras.fault, name, camera, 0.0)


def _link_faults(role: str) -> dict[str, Fault]:
    name, link = role.replace("_", "-"), f"The {role.replace('_', ' ')}'s"
    strike = partial(partial, _trouble, role)
    return {
        f"{name}-dropped": Fault(f"{link} cable is pulled", strike("dropped")),
        f"{name}-late": Fault(f"{link} replies come late", strike("late"), details=("delay_s",)),
        f"{name}-garbled": Fault(f"{link} replies begin with noise", strike("garbled")),
        f"{name}-half-frame": Fault(f"{link} replies stop half way", strike("half-frame")),
        f"{name}-reset": Fault(f"{link} connections are reset", strike("reset"), 0.0),
    }


DRIVEN_FAULTS = {
    **_link_faults("controller"),
    "controller-stall": Fault(
        "The controller is silent for 2.5 s and then answers, as an Instron does",
        partial(_trouble, "controller", "late", delay_s=FOREVER_S),
        2.5,
    ),
}
EXTERNAL_FAULTS = {
    "wrong-load": Fault(
        "The operator mistypes the wave that is running, or else the next one",
        _mistype,
        details=("percent", "frequency_percent"),
    ),
    "operator-pause": Fault(
        "The operator pauses the machine, and restarts it after 30 s",
        _pause,
        30.0,
        ends_abruptly=True,
    ),
    "stop-holds-load": Fault(
        "The contact only stops the program, which holds the load where it is",
        partial(_rewire, "stop_holds_load", True),
    ),
    "contact-not-wired": Fault(
        "The machine takes no notice of the contact", partial(_rewire, "contact_is_wired", False)
    ),
    "frequency-drift": Fault(
        "The frequency swings slowly, as a resonance machine's may",
        _wander,
        details=("swing_percent", "period_s"),
    ),
}
T7_FAULTS = {
    f"{cable}-cable-pulled": Fault(
        f"The {signal}'s cable is pulled out of the T7",
        partial(_pull_cable, signal),
        details=("volts",),
        ends_abruptly=True,
    )
    for cable, signal in (("monitor", "load"), ("stroke", "stroke"))
}
OVERRUN = Fault("The load source misses samples, and says so", lambda bench: bench.source.overrun())
HEATING = Fault("The specimen's temperature jumps", _heat, details=("celsius",))
FAULTS = {
    **_link_faults("load_cell"),
    **_link_faults("interlock"),
    "load-cell-drift": Fault(
        "The load cell's gain or zero drifts", _drift, details=("percent", "offset_kn", "over_s")
    ),
    "amplitude-error": Fault(
        "The servo misses its amplitude", _amplitude_error, details=("percent",)
    ),
    "overload": Fault(
        "The load jumps to 1.5 times the peak", partial(_shock, 1.5), 0.1, ("load_kn",)
    ),
    "compression": Fault(
        "The load drops to minus half the peak", partial(_shock, -0.5), 0.1, ("load_kn",)
    ),
    "grip-slip": Fault("The specimen slips in its grips", _slip, details=("mm",)),
    "hydraulic-trip": Fault("The pump stops", partial(_cut_oil, PUMP)),
    "guard-open": Fault("The guard is opened; only its input changes", _open_guard),
    "emergency-stop": Fault("The emergency stop cuts the oil", partial(_cut_oil, EMERGENCY_STOP)),
    "counter-reset": Fault(
        "The controller's cycle counter goes to zero",
        lambda bench: bench.controller.reset_counter(),
    ),
    "specimen-parts": Fault("The specimen breaks in two", lambda bench: bench.machine.part()),
    "specimen-swapped": Fault("Another specimen is in the grips", lambda bench: bench.swap()),
}


def faults_of(options: BenchOptions, cameras: tuple[str, ...]) -> dict[str, Fault]:
    """Those that can befall a bench of this kind. `cameras` names the cameras' own."""
    faults = (EXTERNAL_FAULTS if options.external else DRIVEN_FAULTS) | FAULTS
    if options.load_cell == "labjack-t7":
        faults |= T7_FAULTS
    if options.load_cell in ("labjack-t7", "keysight34465a"):
        faults["load-cell-overrun"] = OVERRUN
    if "temperature" in (options.channels or ()):
        faults["specimen-heats"] = HEATING
    return faults | _camera_faults(cameras)


def _camera_faults(names: tuple[str, ...]) -> dict[str, Fault]:
    return {
        name: Fault(
            f"A camera is {name.removeprefix('camera-')}",
            partial(_spoil_camera, name),
            details=("camera",),
        )
        for name in names
    }


@dataclass(eq=False)
class _Entry:
    name: str
    at_cycle: float
    duration_s: float
    details: Mapping[str, Any]
    due_s: float = math.inf
    """When it strikes, or once struck, when it ends."""
    undo: Undo = field(default=lambda: None)


class Schedule:
    def __init__(self, bench: "Bench", machine: Machine, known: Mapping[str, Fault]) -> None:
        self.known = known
        self.struck_s = -math.inf
        self._bench = bench
        self._machine = machine
        self._waiting: list[_Entry] = []
        self._active: list[_Entry] = []

    @property
    def active(self) -> list[str]:
        return [entry.name for entry in self._active]

    @property
    def scheduled(self) -> list[str]:
        return [entry.name for entry in self._waiting]

    def add(
        self,
        name: str,
        at_cycle: float | None,
        duration_s: float | None,
        details: Mapping[str, Any],
    ) -> None:
        fault = self._look_up(name)
        for key, value in details.items():
            if key not in fault.details:
                takes = ", ".join(fault.details) or "no details"
                raise ValueError(f"{name} has no detail {key!r}; it takes {takes}")
            if key != "camera":
                require_number(key, value, *DETAIL_LIMITS[key])
            elif value not in (cameras := self._bench.camera_names):
                raise ValueError(f"no camera is called {value!r}; there are {', '.join(cameras)}")
        require_number("at_cycle", at_cycle or 0, 0, 10**12)
        require_number("duration_s", duration_s or 0, 0, int(FOREVER_S))
        duration_s = fault.duration_s if duration_s is None else duration_s
        entry = _Entry(name, at_cycle or 0, duration_s, details)
        specimen = self._machine.specimen
        if at_cycle is None or (specimen is not None and specimen.cycles >= at_cycle):
            self._strike(entry)
            self._end_those_due()
        else:
            self._waiting.append(entry)

    def clear(self, name: str | None) -> None:
        if name is not None:
            self._look_up(name)
        self._waiting = [entry for entry in self._waiting if name not in (None, entry.name)]
        self._end(lambda entry: name in (None, entry.name))

    def next_strike_s(self) -> float:
        specimen = self._machine.specimen
        for entry in self._waiting:
            to_go = entry.at_cycle - (specimen.cycles if specimen else 0)
            entry.due_s = self._machine.time_after(to_go)
        return min((entry.due_s for entry in self._waiting), default=math.inf)

    def next_abrupt_s(self) -> float:
        ends_s = (entry.due_s for entry in self._active if self.known[entry.name].ends_abruptly)
        return min([self.next_strike_s(), *ends_s])

    def next_change_s(self) -> float:
        return min([self.next_strike_s(), *(entry.due_s for entry in self._active)])

    def catch_up(self) -> None:
        """Time has moved, no further than `next_change_s`."""
        for entry in self._waiting.copy():
            if entry.due_s <= self._machine.now_s + ROUNDING:
                self._waiting.remove(entry)
                self._strike(entry)
        self._end_those_due()

    def _look_up(self, name: str) -> Fault:
        if name not in self.known:
            raise ValueError(f"no fault is called {name!r}; there are {', '.join(self.known)}")
        return self.known[name]

    def _strike(self, entry: _Entry) -> None:
        camera = entry.details.get("camera")
        self._end(lambda old: (old.name, old.details.get("camera")) == (entry.name, camera))
        self.struck_s = self._machine.now_s
        self._machine.fault_at, self._machine.reacted_at = time.time(), None
        if undo := self.known[entry.name].strike(self._bench, **entry.details):
            entry.undo, entry.due_s = undo, self.struck_s + entry.duration_s
            self._active.append(entry)
        self._bench.controller.observe()

    def _end_those_due(self) -> None:
        self._end(lambda entry: entry.due_s <= self._machine.now_s + ROUNDING)

    def _end(self, chosen: Callable[[_Entry], bool]) -> None:
        for entry in [entry for entry in self._active if chosen(entry)]:
            self._active.remove(entry)
            entry.undo()
