"""A recording's cycles as the swings that the criteria take."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rig.campaign.logged import FADE_IN_CYCLES
from rig.importing.overload import Overloads
from rig.importing.parting import Parting
from rig.importing.survey import Survey
from rig.tables.recordings.block import CYCLE, FIRST_CHANNEL, LOAD, STROKE, Array
from rig.tables.recordings.cycles import Cycles, up_to
from rig.tables.recordings.recording import Recording
from rig.trial.criteria.criterion import Swing
from rig.trial.thinning import LOOP_POINTS

# While nothing jumps, cycles this share of the life apart are enough to date a failure.
SPACING_SHARE = 0.0005
JUMP_SHARE = 0.05
LAST_CYCLES = 200
_LEAST_LOOP_POINTS = 8


@dataclass
class Tally:
    """Counts of cycles since the load faded in. A logged cycle stands for the gap before it."""

    last_cycle: int = 0
    last_steady_cycle: int | None = None
    off_cycles: int = 0
    """Those at another amplitude, or at none, after which the test went on."""
    _off_since_steady: float = 0.0

    def take(self, cycles: Array, steady: NDArray[np.bool_]) -> None:
        gaps = np.diff(cycles, prepend=self.last_cycle)
        self.last_cycle = int(cycles[-1])
        if not (places := np.flatnonzero(steady)).size:
            self._off_since_steady += gaps.sum()
            return
        first, last = places[0], places[-1]
        before = int(self._off_since_steady + gaps[:first].sum())
        if self.last_steady_cycle is not None or before > FADE_IN_CYCLES:
            self.off_cycles += before
        self.off_cycles += int(gaps[first:last][~steady[first:last]].sum())
        self.last_steady_cycle, self._off_since_steady = int(cycles[last]), gaps[last + 1 :].sum()


def swings(
    recording: Recording, survey: Survey, tally: Tally, overloads: Overloads, parting: Parting
) -> Iterator[Swing]:
    """The cycles worth judging, in order. All of them go to the tally and the overloads."""
    names = [channel.name for channel in recording.roles.channels]
    is_peaks = recording.roles.load.is_peaks
    for cycles in up_to(recording.cycles(), survey.last_cycle):
        steady = survey.is_steady(cycles.highs, cycles.lows)
        tally.take(cycles.highs[:, CYCLE], steady)
        overloads.take(cycles)
        for row in np.flatnonzero(_worth_judging(cycles, survey)).tolist():
            samples = cycles.samples_of(row).copy()
            samples[:, [LOAD, STROKE]] *= survey.load_sign, survey.stroke_sign
            is_last = cycles.highs[row, CYCLE] == survey.last_cycle and not survey.cut
            # The last cycle's samples run on into the machine's unloading, or stop short.
            swing = swing_of(samples, names, bool(steady[row]) and (is_peaks or not is_last))
            # Cycle 0 is the ramp up to the mean load.
            if swing.cycle >= 1 and (seen := parting.take(swing, samples, is_last and is_peaks)):
                yield seen


def swing_of(samples: Array, channels: list[str], steady: bool) -> Swing:
    highs, lows = np.fmax.reduce(samples).tolist(), np.fmin.reduce(samples).tolist()
    has_stroke = not math.isnan(highs[STROKE])
    extremes = zip(channels, lows[FIRST_CHANNEL:], highs[FIRST_CHANNEL:], strict=True)
    looped = has_stroke and len(samples) >= _LEAST_LOOP_POINTS
    every = -(-len(samples) // LOOP_POINTS)
    return Swing(
        int(highs[CYCLE]),
        highs[LOAD],
        lows[LOAD],
        highs[STROKE] if has_stroke else None,
        lows[STROKE] if has_stroke else None,
        steady=steady,
        channels={name: (low, high) for name, low, high in extremes if not math.isnan(low)},
        loop=tuple(map(tuple, samples[::every, [STROKE, LOAD]].tolist())) if looped else (),
    )


def _worth_judging(cycles: Cycles, survey: Survey) -> NDArray[np.bool_]:
    """A log of ten million cycles has only some twenty thousand that say anything new."""
    counts = cycles.highs[:, CYCLE]
    due = np.diff(np.log(counts + 1) // SPACING_SHARE, prepend=-1) > 0
    both = np.hstack([cycles.highs[:, [LOAD, STROKE]], cycles.lows[:, [LOAD, STROKE]]])
    least = JUMP_SHARE * survey.ranges[[LOAD, STROKE, LOAD, STROKE]]
    jumps = (abs(np.diff(both, axis=0)) > least).any(axis=1)
    beside_jump = np.append(jumps, True) | np.append(True, jumps)
    return np.asarray(due | beside_jump | (counts > survey.last_cycle - LAST_CYCLES))
