"""When a slowly growing quantity passes its threshold, on readings that agree."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

CONFIRMING_READINGS = 3
# Growth quickens, so each look comes after this share of the cycles that seem to be left.
APPROACH_SHARE = 0.3
# Dating a life more finely than this share of it is not worth a look.
FINEST_SHARE = 0.002


class Level(NamedTuple):
    cycle: int
    value: float


@dataclass(frozen=True)
class Crossing:
    threshold: float
    below: tuple[Level, ...] = ()
    """The last two readings short of the threshold."""
    beyond: tuple[Level, ...] = ()
    """The unbroken run of readings at or past it."""

    def take(self, cycle: int, value: float) -> Self:
        if self.confirmed:
            return self
        if value >= self.threshold:
            return replace(self, beyond=(*self.beyond, Level(cycle, value)))
        return replace(self, below=(*self.below[-1:], Level(cycle, value)), beyond=())

    @property
    def confirmed(self) -> bool:
        return len(self.beyond) >= CONFIRMING_READINGS

    @property
    def latest(self) -> Level | None:
        return (self.beyond or self.below or (None,))[-1]

    def dates(self) -> tuple[int, int, int]:
        """The interpolated cycle of the crossing, and the readings on either side of it."""
        after = self.beyond[0]
        before = self.below[-1] if self.below else Level(0, 0.0)
        share = (self.threshold - before.value) / (after.value - before.value)
        cycle = before.cycle + math.ceil(share * (after.cycle - before.cycle))
        return cycle, before.cycle, after.cycle

    @property
    def due_cycle(self) -> float:
        """Where the line through the last two readings meets the threshold."""
        if len(self.below) < 2 or self.below[1].value <= self.below[0].value:
            return math.inf
        earlier, last = self.below
        cycles_per_unit = (last.cycle - earlier.cycle) / (last.value - earlier.value)
        return last.cycle + (self.threshold - last.value) * cycles_per_unit

    @property
    def next_look_cycle(self) -> float:
        if self.beyond:
            return self.beyond[-1].cycle
        if (due_cycle := self.due_cycle) == math.inf:
            return math.inf
        last = self.below[-1]
        # Far from the threshold, a rise between two readings may be mere scatter.
        least = last.cycle * max(FINEST_SHARE, 0.05 * (0.8 - last.value / self.threshold))
        return last.cycle + max(APPROACH_SHARE * (due_cycle - last.cycle), least)
