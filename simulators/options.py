"""What kind of bench to simulate. Standard library only, so that checking it costs nothing."""

import math
from dataclasses import dataclass

CONTROLLERS = ("rmc", "instron", "analog")
LOAD_CELLS = ("gsv8", "aed", "keysight34465a", "modbus", "modbus-rtu")
MAX_WELDS = 32


@dataclass(frozen=True)
class Joint:
    welds: int
    pitch_mm: float
    width_mm: float

    def __post_init__(self) -> None:
        require_whole("welds", self.welds, 1, MAX_WELDS)
        require_number("pitch_mm", self.pitch_mm, 1, 1000)
        require_number("width_mm", self.width_mm, max(2, (self.welds - 1) * self.pitch_mm), 10_000)
        if self.failure_length_mm > self.width_mm:
            raise ValueError("width_mm leaves no room for a crack one pitch long")

    @property
    def failure_length_mm(self) -> float:
        """A single-weld coupon may be narrower than a pitch."""
        return min(self.pitch_mm, self.width_mm - 1.0) if self.welds == 1 else self.pitch_mm

    def weld_mm(self, weld: int) -> float:
        return self.width_mm / 2 + (weld - (self.welds + 1) / 2) * self.pitch_mm


@dataclass(frozen=True)
class BenchOptions:
    seed: int = 1
    controller: str = "rmc"
    load_cell: str = "gsv8"
    stepped: bool = False
    welds: int = 2
    """Of the joint that the cameras are aimed at."""
    cameras_per_face: int | None = None
    """By default, one for every six welds."""
    px_per_mm: float = 8.0
    target_cycles: int = 1_000_000
    """The life at which Clifton's strengths hold."""
    amplitude_error_percent: float = 0.0
    """By how much the servo overshoots the amplitude asked of it; negative falls short."""
    changer: bool = True
    interlock: bool = True
    """Without one the oil is always on, and nothing stops the machine if its host dies."""
    timeout_s: float = 2.0
    """For the drivers, in stepped time: what a late or garbled reply costs on the wall clock."""

    def __post_init__(self) -> None:
        for name, value, known in (
            ("controller", self.controller, CONTROLLERS),
            ("load_cell", self.load_cell, LOAD_CELLS),
        ):
            if value not in known:
                raise ValueError(f"{name} must be one of {', '.join(known)}, not {value!r}")
        for name in ("stepped", "changer", "interlock"):
            if not isinstance(flag := getattr(self, name), bool):
                raise ValueError(f"{name} must be True or False, not {flag!r}")
        if self.controller == "analog" and not self.interlock:
            raise ValueError("an analog controller needs the interlock: nothing else makes it safe")
        require_whole("seed", self.seed, 0, 2**63)
        require_whole("welds", self.welds, 1, MAX_WELDS)
        require_whole("cameras_per_face", self.cameras_on_each_face, 0, min(self.welds, 8))
        require_whole("target_cycles", self.target_cycles, 100, 10**9)
        require_number("px_per_mm", self.px_per_mm, 2, 40)
        require_number("amplitude_error_percent", self.amplitude_error_percent, -50, 50)
        require_number("timeout_s", self.timeout_s, 0.05, 30)

    @property
    def cameras_on_each_face(self) -> int:
        return math.ceil(self.welds / 6) if self.cameras_per_face is None else self.cameras_per_face

    @property
    def joint(self) -> Joint:
        """Clifton's pitch, and his single-weld coupon."""
        return Joint(self.welds, 20.0, 19.18 if self.welds == 1 else 20.0 * self.welds + 1)


def require_number(name: str, value: object, least: float, most: float) -> None:
    if not isinstance(value, int | float) or not least <= value <= most:
        raise ValueError(f"{name} must be a number from {least:,} to {most:,}, not {value!r}")


def require_whole(name: str, value: object, least: int, most: int) -> None:
    if not isinstance(value, int) or not least <= value <= most:
        raise ValueError(f"{name} must be a whole number from {least:,} to {most:,}, not {value!r}")
