"""What a campaign needs from a device.

Every call returns within the driver's own timeout or raises `DeviceError`. One thread uses each
driver. After a `LinkError` the caller closes the driver and connects it again. No driver repeats a
command by itself, and none sleeps while the machine moves: the caller polls `status`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

Now = Callable[[], float]
"""The bench's time in seconds. It is handed in, because a simulated night takes seconds."""
Extremes = tuple[float, float]
"""The lowest value, then the highest."""


@dataclass(frozen=True)
class Identity:
    model: str
    serial: str | None = None


@dataclass(frozen=True)
class Finding:
    """One thing that `rig check` looked at."""

    level: Literal["ok", "warning", "error"]
    text: str


@dataclass(frozen=True)
class Abilities:
    counts_cycles: bool
    reads_force: bool
    reads_stroke: bool
    holds_position: bool
    """False where the driver cannot leave force control: only cutting the oil is then safe."""
    poll_s: float = 0.0
    """The least time to leave between statuses. Asked more often, the driver has to wait."""


@dataclass(frozen=True)
class Sine:
    """Whole cycles that start from the mean, rising, and end held at the mean."""

    mean_kn: float
    amplitude_kn: float
    frequency_hz: float
    cycles: int


@dataclass(frozen=True)
class ControllerStatus:
    """`None` stands for what this controller cannot tell."""

    cycling: bool | None
    ramping: bool
    force_control: bool | None
    cycles: int | None
    """Whole cycles commanded since the last `start_sine`, whether or not they carried load."""
    force_kn: float | None
    stroke_mm: float | None
    faults: tuple[str, ...] = ()
    """In plain words. Oil cut by the interlock is not by itself a fault."""
    extremes_kn: Extremes | None = None
    """The lowest and highest force that the controller itself saw since the previous status."""
    extremes_mm: Extremes | None = None
    """The same for the stroke."""


@dataclass(frozen=True)
class Samples:
    """Evenly spaced loads, tension positive. NaN marks a slot that has no reading."""

    start_s: float
    rate_hz: float
    load_kn: NDArray[np.float64]
    lost: int = 0
    """Samples known or believed to be missing from this block or just before it."""
    overload: bool = False
    channels: Mapping[str, NDArray[np.float64]] = field(default_factory=dict)
    """The extra channels by name, each in its own unit, slot for slot with `load_kn`."""


@dataclass(frozen=True)
class InterlockStatus:
    """The inputs, the enable output and the watchdog, all as read back from the device."""

    guard_closed: bool
    emergency_stop: bool
    enabled: bool
    watchdog: Literal["off", "running", "expired"]
    machine_running: bool | None = None
    """What the machine's own run/stop output says. None where that is not wired."""


class Device(Protocol):
    def connect(self) -> Identity:
        """Open the link and prove that the device answers. Changes no output."""

    def check(self) -> list[Finding]:
        """Check units, word order, ranges and rates. Changes no output."""

    def close(self) -> None:
        """Release the link. Changes no output, and never raises."""


class Controller(Device, Protocol):
    """Moves the ram."""

    @property
    def abilities(self) -> Abilities: ...

    def status(self) -> ControllerStatus: ...

    def enter_force_control(self) -> None:
        """Take over at the present force, without a bump."""

    def ramp(self, force_kn: float, duration_s: float) -> None:
        """Begin a ramp. A driver that must step it by hand does so in `status`."""

    def start_sine(self, sine: Sine) -> None:
        """Begin cycling, with the force already at the mean. Sends the start at most once."""

    def stop_sine(self) -> None:
        """End the waveform within a cycle, holding force. Harmless at any time, and repeatable."""

    def hold_position(self) -> None:
        """End any waveform or ramp at once and leave force control. Repeatable.

        A controller that cannot hold position commands zero force instead.
        """


@runtime_checkable
class Unhurried(Protocol):
    """A driver whose commands take long enough to keep a stop waiting."""

    def make_way(self) -> None:
        """Give up the command under way, since a stop comes next. Called from another thread."""


class LoadCell(Device, Protocol):
    """Measures the load, independently of the controller."""

    @property
    def rate_hz(self) -> float: ...

    def range_error(self, frequency_hz: float) -> float:
        """The share of a sine's range that this source would miss, after fitting."""

    def read(self, count: int | None = None) -> Samples:
        """The samples that have arrived since the last read, each delivered once.

        Waits some tens of milliseconds at most, and may return none. Given a `count`, as in
        stepped time, returns exactly that many as soon as they are in, or raises `LinkError`.
        """


class Interlock(Device, Protocol):
    """Lets the oil on while its watchdog is fed, and reads the guard and the emergency stop."""

    @property
    def watchdog_s(self) -> float: ...

    def status(self) -> InterlockStatus:
        """Never feeds the watchdog, and reports an expired one rather than raising."""

    def arm(self) -> None:
        """With the enable off, clear an expired watchdog and start it."""

    def feed(self) -> None:
        """Never revives an expired watchdog."""

    def enable(self) -> None:
        """Let the oil on. Refused unless the watchdog is running."""

    def disable(self) -> None:
        """Cut the oil, then stop the watchdog if it is running. An expiry stays latched."""
