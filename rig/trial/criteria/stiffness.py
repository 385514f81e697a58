"""Failure by a stated loss of stiffness. A grip that slips moves the stroke, but not its range."""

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
from rig.trial.criteria.crossing import Crossing


def begin(terms: Terms) -> "Stiffness":
    return Stiffness(Crossing(terms.limits.stiffness_loss_percent))


def in_words(terms: Terms, loss_of: str) -> str:
    percent = terms.limits.stiffness_loss_percent
    return f"the specimen loses {percent:.12g} % of the {loss_of} of its first cycles"


@dataclass(frozen=True)
class Stiffness:
    needs: ClassVar[Literal["cameras", "stroke"]] = "stroke"

    loss: Crossing
    loss_of: str = "stiffness"
    gave_way: GaveWay | None = None

    def take(self, sensed: Sensed) -> Self:
        if isinstance(sensed, GaveWay):
            return replace(self, gave_way=sensed)
        if isinstance(sensed, Change) and sensed.loss_percent is not None:
            loss = self.loss.take(sensed.swing.cycle, sensed.loss_percent)
            return replace(self, loss=loss, loss_of=sensed.loss_of)
        return self

    @property
    def finding(self) -> Finding:
        percent, latest = self.loss.threshold, self.loss.latest
        if self.loss.confirmed or (self.loss.beyond and self.gave_way):
            cycle, earliest, last = self.loss.dates()
            observed = (
                f"The specimen had lost {percent:g} % of its {self.loss_of} at cycle {cycle:,}: "
                f"{self.loss.beyond[0].value:.1f} % was measured at cycle {last:,}."
            )
            return Broke("stiffness", cycle, earliest, last, observed, percent)
        if latest is None:
            return InDoubt(f"The {self.loss_of} was never measured.")
        lost = f"{max(0.0, latest.value):.1f} % of its {self.loss_of}"
        if self.gave_way and self.gave_way.parted:
            cycle = self.gave_way.cycle
            observed = (
                f"The specimen parted at cycle {cycle:,}, and so lost over {percent:g} %. "
                f"At cycle {latest.cycle:,} it had lost {lost}."
            )
            return Broke("stiffness", cycle, min(latest.cycle, cycle), cycle, observed, percent)
        if self.loss.beyond:
            return InDoubt(f"The last reading shows a loss of {lost}, but too few confirm it.")
        observed = f"it has lost {lost}, where {percent:g} % is failure"
        return Intact(observed, latest.cycle, self.loss.due_cycle)

    @property
    def next_look_cycle(self) -> float:
        return self.loss.next_look_cycle
