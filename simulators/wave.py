"""Force as a function of time, in closed form, so that a night can be skipped in one step."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

LAG_S = 0.002
"""How far the load trails its command: 18 degrees at 25 Hz."""
ROUNDING = 1e-6
"""Two times, or two phases, this close are the same."""


def whole(count: float) -> int:
    """Rounds down, forgiving what a count loses to floating point over a month of seconds."""
    return math.floor(count + 1e-4)


@dataclass(frozen=True)
class Wave:
    """A level, a ramp or a sine. It holds its last value from `end_s` on."""

    start_s: float
    end_s: float
    level_kn: float
    slope_kn_s: float = 0.0
    amplitude_kn: float = 0.0
    frequency_hz: float = 0.0
    phase: float = 0.0
    """At the start, in turns from the rising crossing of the mean."""

    @classmethod
    def steady(cls, now_s: float, level_kn: float) -> "Wave":
        return cls(now_s, now_s, level_kn)

    def at(self, time_s: float) -> float:
        elapsed_s = min(max(time_s, self.start_s), self.end_s) - self.start_s
        swing = math.sin(math.tau * (self.phase + self.frequency_hz * elapsed_s))
        return self.level_kn + self.slope_kn_s * elapsed_s + self.amplitude_kn * swing

    def sample(self, times_s: Floats, gain: float) -> Floats:
        elapsed_s = np.minimum(np.maximum(times_s, self.start_s), self.end_s) - self.start_s
        swing = np.sin(math.tau * (self.phase + self.frequency_hz * elapsed_s))
        return self.level_kn + self.slope_kn_s * elapsed_s + gain * self.amplitude_kn * swing

    def running(self, time_s: float) -> bool:
        return time_s < self.end_s - ROUNDING

    def cycling(self, time_s: float) -> bool:
        return self.frequency_hz > 0 and self.running(time_s)

    def cycles(self, time_s: float) -> float:
        return self.frequency_hz * ((time_s if self.running(time_s) else self.end_s) - self.start_s)

    def ending_at(self, time_s: float, *phases: float) -> "Wave":
        """This sine, cut short at the first of these phases that it reaches after `time_s`."""
        turns = self.phase + self.cycles(time_s)
        to_go = min((phase - turns + ROUNDING) % 1 - ROUNDING for phase in phases)
        return replace(self, end_s=min(self.end_s, time_s + to_go / self.frequency_hz))


@dataclass(frozen=True)
class Response:
    """The load on the specimen: a wave, late, plus what is left of the gap when it took over."""

    wave: Wave
    since_s: float = 0.0
    gap_kn: float = 0.0
    decay_s: float = LAG_S
    lag_s: float = LAG_S

    def then(self, wave: Wave, now_s: float, decay_s: float = LAG_S) -> "Response":
        """Follow another wave from now on, without a jump."""
        return Response(
            wave, now_s, self.at(now_s) - wave.at(now_s - self.lag_s), decay_s, self.lag_s
        )

    def at(self, time_s: float) -> float:
        fading = math.exp(min(0.0, self.since_s - time_s) / self.decay_s)
        return self.wave.at(time_s - self.lag_s) + self.gap_kn * fading

    def turning_points_kn(self, from_s: float, to_s: float) -> list[float]:
        """The sine's peak and its trough, each only if the load passes it between these times."""
        wave = self.wave
        first, last = (
            wave.phase + max(0.0, wave.cycles(time_s - self.lag_s)) for time_s in (from_s, to_s)
        )
        return [
            wave.level_kn + sign * wave.amplitude_kn
            for sign, phase in ((1, 0.25), (-1, 0.75))
            if math.floor(last - phase) > math.floor(first - phase)
        ]

    def sample(self, times_s: Floats, gain: float = 1.0) -> Floats:
        """`gain` is the share of the sine's amplitude that gets through an instrument."""
        load_kn = self.wave.sample(times_s - self.lag_s, gain)
        if times_s[0] - self.since_s < 30 * self.decay_s:
            load_kn += self.gap_kn * np.exp(np.minimum(0.0, self.since_s - times_s) / self.decay_s)
        return load_kn
