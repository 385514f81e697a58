"""Failure when one crack is as long as the pitch, on either face."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, Self

from rig.prose import sentence
from rig.trial.cracks.failure import Failure
from rig.trial.cracks.history import CrackHistory
from rig.trial.cracks.sighting import Place, Sighting, established_mm
from rig.trial.criteria.criterion import (
    Broke,
    Finding,
    GaveWay,
    InDoubt,
    Intact,
    Sensed,
    Terms,
)

# A growing crack this near its full length, and due within this share of the cycles so far,
# explains a specimen that gives way.
NEARLY_FULL_SHARE = 0.8
DUE_WITHIN_SHARE = 0.02
# A long reading is looked at again after this share of the cycles so far.
CONFIRMING_SHARE = 0.0004


def begin(terms: Terms) -> "Crack":
    assert terms.joint.failure_length_mm is not None
    return Crack(CrackHistory(terms.joint.failure_length_mm))


def in_words(terms: Terms, loss_of: str) -> str:
    face = "a watched face" if terms.joint.one_face_is_enough else "either face"
    return f"one crack on {face} reaches {terms.joint.failure_length_mm:.12g} mm"


@dataclass(frozen=True)
class Crack:
    needs: ClassVar[Literal["cameras", "stroke"]] = "cameras"

    history: CrackHistory
    gave_way: GaveWay | None = None
    before_giving_way: CrackHistory | None = None

    def take(self, sensed: Sensed) -> Self:
        if isinstance(sensed, Sighting):
            return replace(self, history=self.history.take(sensed, gave_way=bool(self.gave_way)))
        if isinstance(sensed, GaveWay) and not (self.gave_way or self.history.failure):
            return replace(self, gave_way=sensed, before_giving_way=self.history)
        return self

    @property
    def finding(self) -> Finding:
        full_mm, failure = self.history.failure_length_mm, self.history.failure
        if self.gave_way and self.before_giving_way:
            return self._after_giving_way(self.gave_way, self.before_giving_way)
        if failure:
            observed = _observed(failure, full_mm)
            dates = failure.cycle, failure.earliest_cycle, failure.latest_cycle
            return Broke("crack", *dates, observed, full_mm, failure.weld, failure.face)
        if doubt := self.history.doubt:
            return InDoubt(sentence(doubt))
        return Intact(f"the longest crack is {_longest(self.history)[0]:.1f} mm")

    def _after_giving_way(self, gave_way: GaveWay, before: CrackHistory) -> Finding:
        """The cameras may show it cracked through, or may have shown a crack about to be."""
        full_mm, due = before.failure_length_mm, before.forecast_cycle
        failure, cycle = self.history.failure, gave_way.cycle
        seen_mm, place = _longest(before)
        seen_cycle = min(before.last_cycles[-1], cycle) if before.last_cycles else 0
        seen = f"a crack of {seen_mm:.1f} mm at weld {place.weld}" if place else "no crack"
        observed = (
            f"The specimen gave way at cycle {cycle:,}. At cycle {seen_cycle:,} there was {seen}"
        )
        # With no stroke to show the ram running on, the lost load may be the pump's fault.
        ran_on = gave_way.extra_stroke_mm is not None
        imminent = ran_on and due is not None and due <= (1 + DUE_WITHIN_SHARE) * cycle
        if failure and failure.latest_cycle < cycle:
            return replace(self, gave_way=None).finding
        if place and due is not None and imminent and seen_mm >= NEARLY_FULL_SHARE * full_mm:
            observed += f", growing fast enough to be {full_mm:g} mm long by then."
            dates = min(due, cycle), seen_cycle, cycle
            return Broke("crack", *dates, observed, full_mm, place.weld, place.face)
        if failure:
            observed += (
                f", and afterwards the cameras saw one of at least {full_mm:g} mm "
                f"at weld {failure.weld} on the {failure.face}."
            )
            dates = cycle, min(failure.earliest_cycle, cycle), cycle
            return Broke("crack", *dates, observed, full_mm, failure.weld, failure.face)
        return InDoubt("No crack of full length was seen.")

    @property
    def next_look_cycle(self) -> float:
        history = self.history
        if all(r[-1].length_mm < history.failure_length_mm for r in history.readings.values() if r):
            return math.inf
        return history.last_cycles[-1] * (1 + CONFIRMING_SHARE) + 1


def _observed(failure: Failure, full_mm: float) -> str:
    crack = f"A crack at weld {failure.weld} on the {failure.face}"
    if failure.jump is None:
        return f"{crack} reached {full_mm:g} mm at cycle {failure.cycle:,}."
    before, after = (f"{each.length_mm:.1f} mm at cycle {each.cycle:,}" for each in failure.jump)
    return f"{crack} went from {before} to {after}. It was not seen as it passed {full_mm:g} mm."


def _longest(history: CrackHistory) -> tuple[float, Place | None]:
    """The last reading stands for a growing crack, unless it is wildly over those before."""
    lengths_mm = {
        place: max(known_mm, min(readings[-1].length_mm, 1.5 * known_mm))
        for place, readings in history.readings.items()
        if readings and (known_mm := established_mm(readings))
    }
    place = max(lengths_mm, key=lengths_mm.__getitem__, default=None)
    return (lengths_mm[place] if place else 0.0), place
