"""Failure by a stated growth of the stroke at the peak load, told from a grip that slips."""

from dataclasses import dataclass, replace
from typing import ClassVar, Literal, Self

from rig.trial.criteria.criterion import (
    Broke,
    Change,
    Finding,
    GaveWay,
    InDoubt,
    Intact,
    Sensed,
    Terms,
)
from rig.trial.criteria.crossing import Crossing, Level

# Clifton's single welds failed at this.
USUAL_MM = 1.0
# A crack that lengthens the stroke also softens the joint by at least this. A slip does not.
SOFTENING_PERCENT = 2.0
# Growth by this share of the threshold between two readings must be explained by softening, in
# proportion. Between readings that are far apart, a grip may also creep without harm.
LEAP_SHARE, SLOW_LEAP_SHARE = 0.1, 0.4
# Of the stiffness that is left, for a growth of the whole threshold.
LEAP_SOFTENING_SHARE = 0.2
FAR_APART_SHARE = 0.02


def begin(terms: Terms) -> "Stroke":
    return Stroke(Crossing(terms.limits.extra_stroke_mm or USUAL_MM))


def in_words(terms: Terms, loss_of: str) -> str:
    return f"the stroke at the peak load grows by {begin(terms).extra.threshold:.12g} mm"


@dataclass(frozen=True)
class Stroke:
    needs: ClassVar[Literal["cameras", "stroke"]] = "stroke"

    extra: Crossing
    loss_percent: float = 0.0
    slipped: bool = False
    """The stroke has leapt while the stiffness stayed as it was."""
    gave_way: GaveWay | None = None

    def take(self, sensed: Sensed) -> Self:
        if isinstance(sensed, GaveWay):
            return replace(self, gave_way=sensed)
        if not isinstance(sensed, Change) or sensed.extra_stroke_mm is None or self.extra.confirmed:
            return self
        before, loss_percent = self.extra.latest, sensed.loss_percent or 0.0
        leapt = before is not None and self._leapt(before, sensed)
        return replace(
            self,
            extra=self.extra.take(sensed.swing.cycle, sensed.extra_stroke_mm),
            loss_percent=loss_percent,
            slipped=self.slipped or leapt,
        )

    def _leapt(self, before: Level, now: Change) -> bool:
        share = ((now.extra_stroke_mm or 0.0) - before.value) / self.extra.threshold
        far_apart = now.swing.cycle - before.cycle > FAR_APART_SHARE * now.swing.cycle
        lost = (now.loss_percent or 0.0) - self.loss_percent
        softened = lost >= LEAP_SOFTENING_SHARE * share * (100 - self.loss_percent)
        return share > (SLOW_LEAP_SHARE if far_apart else LEAP_SHARE) and not softened

    @property
    def finding(self) -> Finding:
        limit_mm, latest = self.extra.threshold, self.extra.latest
        if self.extra.confirmed or (self.extra.beyond and self.gave_way):
            cycle, earliest, last = self.extra.dates()
            grown = f"The stroke had grown by {limit_mm:g} mm at cycle {cycle:,}"
            if self.slipped or self.loss_percent < SOFTENING_PERCENT:
                why = f"{grown}, but the specimen did not soften with it: a grip may have slipped."
                return InDoubt(why, final=True)
            observed = (
                f"{grown}: {self.extra.beyond[0].value:.2f} mm was measured at cycle {last:,}, "
                f"with {self.loss_percent:.0f} % of the stiffness lost."
            )
            return Broke("stroke", cycle, earliest, last, observed, limit_mm)
        if latest is None:
            return InDoubt("The stroke was never measured.")
        grown = f"{max(0.0, latest.value):.2f} mm"
        if self.gave_way and self.gave_way.parted:
            cycle = self.gave_way.cycle
            observed = (
                f"The specimen parted at cycle {cycle:,}, and so passed the limit of {limit_mm:g} "
                f"mm. At cycle {latest.cycle:,} its stroke had grown by {grown}."
            )
            return Broke("stroke", cycle, min(latest.cycle, cycle), cycle, observed, limit_mm)
        if self.extra.beyond:
            return InDoubt(f"The last reading shows {grown} more stroke, but too few confirm it.")
        observed = f"its stroke has grown by {grown}, where {limit_mm:g} mm is failure"
        return Intact(observed, latest.cycle, self.extra.due_cycle)

    @property
    def next_look_cycle(self) -> float:
        return self.extra.next_look_cycle
