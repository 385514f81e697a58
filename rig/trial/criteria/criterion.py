"""What every criterion takes in, and what it can say."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar, Literal, Protocol, Self

from rig.plan.file import Limits
from rig.plan.joint import CriterionName, Joint
from rig.trial.cracks.sighting import Sighting

# A stroke that moves less than this is a sensor's noise.
LEAST_STROKE_MM = 0.002


@dataclass(frozen=True)
class Swing:
    """One measured cycle. Stroke grows with tension, and is None where nothing reads it."""

    cycle: int
    peak_kn: float
    trough_kn: float
    peak_mm: float | None = None
    trough_mm: float | None = None
    steady: bool = True
    """It had the test's own amplitude: it was neither fading in nor collapsing."""
    channels: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """Each extra channel's lowest and highest reading."""
    loop: tuple[tuple[float, float], ...] = ()
    """Stroke and load round the cycle."""

    @property
    def stiffness_kn_per_mm(self) -> float | None:
        if self.peak_mm is None or self.trough_mm is None:
            return None
        range_mm = self.peak_mm - self.trough_mm
        return (self.peak_kn - self.trough_kn) / range_mm if range_mm >= LEAST_STROKE_MM else None


@dataclass(frozen=True)
class Change:
    """How a steady cycle differs from the specimen's first ones."""

    swing: Swing
    loss_percent: float | None
    extra_stroke_mm: float | None
    loss_of: Literal["stiffness", "peak load"] = "stiffness"


@dataclass(frozen=True)
class GaveWay:
    """The ram ran on, or the load collapsed with the ram running on."""

    cycle: int
    parted: bool
    """The load was gone too. Otherwise it was still carried, as when a grip slips."""
    extra_stroke_mm: float | None = None


Sensed = Change | Sighting | GaveWay


@dataclass(frozen=True)
class Intact:
    observed: str
    cycle: int | None = None
    """When it was measured, if it can change unnoticed."""
    due_cycle: float = math.inf
    """When it will have failed, if it goes on as it did."""


@dataclass(frozen=True)
class InDoubt:
    why: str
    final: bool = False
    """More cycles could not settle it."""


@dataclass(frozen=True)
class Broke:
    criterion: CriterionName
    cycle: int
    earliest_cycle: int
    latest_cycle: int
    observed: str
    threshold: float | None = None
    """In the criterion's own unit."""
    weld: int | None = None
    face: str | None = None


Finding = Intact | InDoubt | Broke


@dataclass(frozen=True)
class Terms:
    """What a criterion is told before the first cycle."""

    joint: Joint
    limits: Limits


class Criterion(Protocol):
    """The module `rig.trial.criteria.NAME` gives one from `begin(terms)`.

    Its `in_words(terms, loss_of)` states the criterion and its threshold, as a clause.
    """

    needs: ClassVar[Literal["cameras", "stroke"]]

    def take(self, sensed: Sensed) -> Self:
        """Passes over what it has no use for. Its cost must not grow with the test."""

    @property
    def finding(self) -> Finding: ...

    @property
    def next_look_cycle(self) -> float:
        """When its sensor must be read again. Infinite while the usual pace will do."""
