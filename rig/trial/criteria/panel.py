"""A plan's criteria, asked together. The first that is met is the failure."""

import math
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Literal, Self

from rig.plan.joint import CriterionName
from rig.trial.cracks.sighting import Sighting
from rig.trial.criteria.baseline import Baseline, Control
from rig.trial.criteria.criterion import (
    Broke,
    Change,
    Criterion,
    Finding,
    GaveWay,
    InDoubt,
    Intact,
    Swing,
    Terms,
)


def in_words(name: CriterionName, terms: Terms, loss_of: str) -> str:
    """The criterion with its threshold, as a clause."""
    return str(import_module(f"{__package__}.{name}").in_words(terms, loss_of))


@dataclass(frozen=True)
class Panel:
    criteria: tuple[Criterion, ...]
    baseline: Baseline
    change: Change | None = None
    """The latest."""

    @classmethod
    def of(cls, terms: Terms, control: Control = "load") -> Self:
        modules = (import_module(f"{__package__}.{name}") for name in terms.joint.criteria)
        return cls(tuple(module.begin(terms) for module in modules), Baseline(control))

    def take(self, sensed: Swing | Sighting | GaveWay) -> Self:
        baseline, news = (
            self.baseline.take(sensed) if isinstance(sensed, Swing) else (self.baseline, sensed)
        )
        if news is None:
            return self
        return replace(
            self,
            criteria=tuple(criterion.take(news) for criterion in self.criteria),
            baseline=baseline,
            change=news if isinstance(news, Change) else self.change,
        )

    @property
    def finding(self) -> Finding:
        findings = [criterion.finding for criterion in self.criteria]
        if broken := [each for each in findings if isinstance(each, Broke)]:
            return min(broken, key=lambda broke: broke.cycle)
        if doubts := [each for each in findings if isinstance(each, InDoubt)]:
            return max(doubts, key=lambda doubt: doubt.final)
        intact = [each for each in findings if isinstance(each, Intact)]
        oldest = min((each.cycle for each in intact if each.cycle is not None), default=None)
        due_cycle = min(each.due_cycle for each in intact)
        return Intact(", and ".join(each.observed for each in intact), oldest, due_cycle)

    def findings(self, sensor: Literal["cameras", "stroke"]) -> list[Finding]:
        """Of those criteria that go by this sensor."""
        return [each.finding for each in self.criteria if each.needs == sensor]

    def next_look_cycle(self, sensor: Literal["cameras", "stroke"]) -> float:
        asked = (each.next_look_cycle for each in self.criteria if each.needs == sensor)
        return min(asked, default=math.inf)
